import pytest

from gateway.instance.configuration import Configuration
from tests.life import CUSTOMER, line
from tests.support import A
from transactions.reader import decode
from transactions.records import Fault

SITE = "0990000000013"
PROFILE = Configuration().profile("electricity")


def refused(kind, *tails):
    text = "".join(line(kind, A, SITE, tail) for tail in tails)
    return [isinstance(item, Fault) and item.reason for item in decode(PROFILE, kind, text.encode())]


@pytest.mark.parametrize(
    ("kind", "tail"),
    [
        ("UCI", CUSTOMER.replace("Box 1", "Unit 4, 10 Main St")),
        ("UCI", CUSTOMER.replace("Box 1", "Unit 4,10 Main St").rstrip(",")),
        ("UCI", CUSTOMER.replace("Pat Sample", "Sample,Pat")),
        ("UCI", CUSTOMER.replace("Gate house", "Gate,east")),
        ("UCI", CUSTOMER.replace("NE-1-2-3-W4", "Lot 4, Block 2")),
        ("UCI", CUSTOMER.replace("Leduc,", "")),
        ("UCI", CUSTOMER.removesuffix(",") + "Y"),
        ("SRR", ",Smith, J,"),
        ("ENR", ",,Sample,Pat,780-555-0100,"),
        ("ROR", ",,Sample, Pat,,"),
        ("DER", ",,Sample, Pat,,,IDLE"),
    ],
)
def test_a_record_whose_fields_have_shifted_is_refused(kind, tail):
    assert refused(kind, tail) == ["field_count"]


def test_a_record_longer_than_its_fellows_is_refused_only_if_text_could_have_split():
    assert refused("SRR", ",1,2", ",Smith,J,", ",1,,,", ",3,4") == [False, "field_count", False, False]


@pytest.mark.parametrize(
    "tail",
    [
        CUSTOMER + ",,,",
        CUSTOMER.replace(",", ", ", 3),
        CUSTOMER.rstrip(","),
        CUSTOMER.replace("Box 1", '"Unit 4, 10 Main St"'),
        CUSTOMER.replace("780-555-0100", "none").replace("T9E 1A1", "unknown"),
        CUSTOMER.replace("Gate house,780-555-0101", "780-555-0101,"),
    ],
)
def test_an_untidy_record_is_still_taken(tail):
    assert refused("UCI", tail, tail) == [False, False]
