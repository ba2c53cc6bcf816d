"""A message written for a terminal names flags. On a page it names the form's fields instead."""

import re
from collections.abc import Mapping

# A whole command is left as it is. A flag loses the capitals that stand for its value.
_FLAG = re.compile(r"`[^`]*`|(?<![\w'-])--([a-z][a-z-]*)(?: [A-Z]+\b(?![=+]))?")


def fields_named(text: str, labels: Mapping[str, str]) -> list[str]:
    """Those of the fields that the text names by their flags."""
    return list(dict.fromkeys(name for flag in _FLAG.finditer(text) if (name := _field(flag)) in labels))


def with_labels(text: str, labels: Mapping[str, str]) -> str:
    """`labels` are by field, and the field for `--short-notice` is `short_notice`."""

    def label(flag: re.Match[str]) -> str:
        return f"“{labels[_field(flag)]}”" if _field(flag) in labels else flag[0]

    return _FLAG.sub(label, text)


def _field(flag: re.Match[str]) -> str:
    return (flag[1] or "").replace("-", "_")
