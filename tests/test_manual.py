import re

import pytest

from tests.support import ROOT, run
from tools import write_reference

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def test_the_reference_is_not_stale():
    kept = {
        str(p.relative_to(DOCS)): p.read_bytes() for p in (DOCS / "reference.md", *DOCS.glob("examples/*"))
    }
    assert kept == write_reference.files(), "run tools/write_reference.py"


def test_every_example_is_valid_and_survives_xml(tmp_path):
    examples = sorted(DOCS.glob("examples/*"))
    assert run("validate", *examples, "--json").json["valid"]
    for path in examples:
        run("convert", path, "--output", tmp_path / "there.xml")
        run("convert", tmp_path / "there.xml", "--output", tmp_path / "back.csv")
        assert (tmp_path / "back.csv").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
