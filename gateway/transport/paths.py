"""The folders a retailer sees. A path never names a retailer or touches the file system."""

import posixpath
from typing import NamedTuple

from gateway.errors import Refused
from gateway.exchange.folders import FOLDERS, NoSuchFile
from gateway.exchange.outbox import LIVE, TEST

MAX_NAME_BYTES = 255
# Not in `/test`, which has no sites or accounts of its own.
REPORTS_FOLDER = "reports"


class Place(NamedTuple):
    """An area's root has no `folder`, and a folder has no `name`."""

    area: str
    folder: str = ""
    name: str = ""

    @property
    def subfolders(self) -> tuple[str, ...]:
        if self.folder:
            return ()
        return (*FOLDERS, TEST, REPORTS_FOLDER) if self.area == LIVE else FOLDERS


def absolute(path: bytes) -> str:
    try:
        text = path.decode()
    except UnicodeDecodeError:
        text = path.decode("cp1252", "replace")
    return posixpath.normpath("/" + text.lstrip("/"))


def locate(path: bytes) -> Place:
    parts = [part for part in absolute(path).split("/") if part]
    area = parts.pop(0) if parts[:1] == [TEST] else LIVE
    folders = [name for name in Place(area).subfolders if name != TEST]
    if len(parts) > 2 or (parts and parts[0] not in folders):
        raise NoSuchFile(f"there are only the folders {', '.join(folders)}")
    place = Place(area, *parts)
    if len(place.name.encode()) > MAX_NAME_BYTES or not place.name.isprintable():
        raise Refused(f"a file name is up to {MAX_NAME_BYTES} bytes of printable characters")
    return place
