"""Transaction file names, by the profile's template."""

import re
from dataclasses import dataclass
from datetime import datetime

from transactions.errors import Unreadable, shown
from transactions.moments import moment_pattern
from transactions.profile import Layout, Profile


@dataclass(frozen=True)
class FileName:
    """A party is empty if the profile's names leave it out."""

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
        stamp=stamp.strftime(conventions.stamp),
    )
    return f"{stem}.{extension or conventions.extension}"


def parse_name(profile: Profile, name: str) -> FileName:
    """Read a name in any letter case. A suffix such as `_2` may tell two files of one second apart."""
    conventions = profile.conventions
    pattern = re.escape(conventions.file_name)
    for part, shape in _parts(profile).items():
        mark = re.escape(f"{{{part}}}")
        pattern = pattern.replace(mark, f"(?P<{part}>{shape})", 1).replace(mark, f"(?P={part})")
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
    parts = match.groupdict()
    sender, recipient = parts.get("sender", ""), parts.get("recipient", "")
    if "{sender}{recipient}" in conventions.file_name:
        size = profile.fields[f"{layout.sender}_id"].size
        sender, recipient = (sender + recipient)[:size], (sender + recipient)[size:]
    return FileName(layout, sender, recipient)


def _parts(profile: Profile) -> dict[str, str]:
    """The exact form of each part is tried first, since a template may put nothing between two."""
    codes = sorted((re.escape(layout.code) for layout in profile.layouts.values()), key=len, reverse=True)
    sizes = sorted((profile.fields[name].size for name in ("retailer_id", "distributor_id")), reverse=True)
    party = "".join(f"[0-9]{{{size}}}|" for size in sizes) + "[0-9]+"
    return {
        "type": "|".join([*codes, "[A-Z0-9]+"]),
        "sender": party,
        "recipient": party,
        "stamp": f"{moment_pattern(profile.conventions.stamp)}|[0-9][0-9T-]*",
    }
