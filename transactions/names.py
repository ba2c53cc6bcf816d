"""Transaction file names, by the profile's template."""

import re
from dataclasses import dataclass
from datetime import datetime

from transactions.errors import Unreadable, shown
from transactions.profile import Layout, Profile

_PARTS = {"type": "[A-Z0-9]+", "sender": "[0-9]+", "recipient": "[0-9]+", "stamp": "[0-9][0-9T-]*"}


@dataclass(frozen=True)
class FileName:
    layout: Layout
    sender: str
    recipient: str


def make_name(
    profile: Profile, kind: str, sender: str, recipient: str, stamp: datetime, extension: str = ""
) -> str:
    conventions = profile.conventions
    stem = conventions.file_name.format(
        type=profile.layouts[kind].code if kind in profile.layouts else kind,
        sender=sender,
        recipient=recipient,
        stamp=stamp.strftime(conventions.datetime_format),
    )
    return f"{stem}.{extension or conventions.extension}"


def parse_name(profile: Profile, name: str) -> FileName:
    """Read a name in any letter case. A suffix such as `_2` may tell two files of one second apart."""
    conventions = profile.conventions
    pattern = re.escape(conventions.file_name)
    for part, shape in _PARTS.items():
        pattern = pattern.replace(re.escape(f"{{{part}}}"), f"(?P<{part}>{shape})")
    match = re.fullmatch(
        rf"{pattern}(?:[_ .-][\w ().-]*)?\.(?:{re.escape(conventions.extension)}|XML)", name, re.I
    )
    if not match:
        form = conventions.file_name.replace("{", "<").replace("}", ">")
        raise Unreadable(f"the name {shown(name, 80)} is not of the form {form}.{conventions.extension}")
    layout = profile.by_code(match["type"])
    if layout is None:
        known = ", ".join(sorted(item.code for item in profile.layouts.values()))
        raise Unreadable(f"{shown(match['type'])} in the file name is not a transaction type ({known})")
    return FileName(layout, match["sender"], match["recipient"])
