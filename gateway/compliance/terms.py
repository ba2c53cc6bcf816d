"""A distributor's terms of qualification: `qualification.toml`."""

from pydantic import Field

from gateway.instance.configuration import Model
from gateway.instance.home import Instance
from gateway.store.qualification import USAGE_WARRANTY

# The gateway knows these two items for itself.
CERTIFICATE, CERTIFICATION = "certificate", "certification"


class Item(Model):
    title: str
    section: str = ""
    # Unless the terms say, every item is needed but the usage warranty (E 5.3.1, A 5.3).
    needed_to_enrol: bool | None = None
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
            USAGE_WARRANTY: Item(title="Warranty for usage history"),
            CERTIFICATION: Item(title="Compliance testing"),
        },
        min_length=1,
    )
    testing: Testing = Testing()

    def needed_to_enrol(self, name: str) -> bool:
        stated = self.items[name].needed_to_enrol
        return name != USAGE_WARRANTY if stated is None else stated


def qualification_terms(instance: Instance) -> QualificationTerms:
    return instance.topic("qualification", QualificationTerms)
