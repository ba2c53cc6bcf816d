"""Tells the name that a client uploads under, and then changes, from the name of a finished file."""

from gateway.exchange.outbox import TEST
from transactions.errors import Unreadable
from transactions.names import parse_name
from transactions.profile import Profile

_BEGINNINGS = (".", "~", "tmp_", "tmp-", "tmp.", "temp_", "temp-", "temp.")
_ENDINGS = (".filepart", ".part", ".partial", ".tmp", ".temp", ".writing", ".uploading", ".inprogress", "~")
# What an editor, an archiver or PGP adds to a name. Such a file is finished, and wrong.
_FORMATS = (".csv", ".xml", ".txt", ".xls", ".xlsx", ".pdf", ".zip", ".gz", ".7z", ".pgp", ".gpg", ".asc")


def is_temporary(profile: Profile, name: str) -> bool:
    """It bears a client's mark, or goes on after its extension. Such a file waits until it is renamed."""
    if _is_transaction(profile, name):
        return False
    name = name.lower()
    if name.startswith(_BEGINNINGS) or name.endswith(_ENDINGS):
        return True
    extensions = (f".{profile.conventions.extension.lower()}", ".xml")
    return any(each in name for each in extensions) and not name.endswith(extensions + _FORMATS)


def is_doubtful(profile: Profile, area: str, name: str) -> bool:
    """Only a rename would show that it was temporary. Such a file waits a moment for one."""
    if is_temporary(profile, name):
        return False
    if _is_transaction(profile, name):
        return name.lower().rpartition(".")[0].endswith(_ENDINGS)
    # Certification is steered by text files, which must keep their place among the others.
    return not (area == TEST and name.lower().endswith(".txt"))


def _is_transaction(profile: Profile, name: str) -> bool:
    try:
        parse_name(profile, name)
    except Unreadable:
        return False
    return True
