"""Several files as one download."""

import io
from collections.abc import Mapping
from zipfile import ZIP_DEFLATED, ZipFile

from gateway.web.visit import Download


def as_zip(name: str, files: Mapping[str, bytes]) -> Download:
    """It unpacks into a folder of its own name."""
    content = io.BytesIO()
    with ZipFile(content, "w", ZIP_DEFLATED) as archive:
        for file, data in files.items():
            archive.writestr(f"{name}/{file}", data)
    return Download(f"{name}.zip", content, "application/zip")
