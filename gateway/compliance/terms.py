"""A distributor's terms of qualification: `qualification.toml`."""

from pydantic import Field

from gateway.instance.configuration import Model
from gateway.instance.home import Instance

# The gateway knows these two items for itself.
CERTIFICATE, CERTIFICATION = "certificate", "certification"


class Item(Model):
    title: str
    section: str = ""
    needed_to_enrol: bool = True
    contact: bool = False
    wait_months: int = Field(default=0, ge=0, le=120)


class Testing(Model):
    passes: int = Field(default=2, ge=1)
    records: int = Field(default=3, ge=1, le=100)
    failures: int = Field(default=3, ge=1)
    bar_months: int = Field(default=1, ge=0, le=120)


class QualificationTerms(Model):
    items: dict[str, Item] = Field(
        default={
            "agreement": Item(title="Service agreement"),
            "usage-warranty": Item(title="Warranty for usage history"),
            CERTIFICATION: Item(title="Compliance testing"),
        },
        min_length=1,
    )
    testing: Testing = Testing()


def qualification_terms(instance: Instance) -> QualificationTerms:
    return instance.topic("qualification", QualificationTerms)
