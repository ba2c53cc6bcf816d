"""Writes a file to a retailer's SFTP server under a temporary name, and renames it once it is whole."""

import hashlib
import posixpath
from collections.abc import AsyncIterator
from urllib.parse import unquote, urlsplit

from gateway.errors import Refused
from gateway.instance.home import Instance
from gateway.instance.keyring import SSH_CLIENT, Keyring
from gateway.store import blobs
from gateway.transport.deliveries import Claim
from gateway.transport.reactor import off_reactor
from gateway.transport.settings import settings_of
from gateway.transport.sftp_client import SftpSession

TEMPORARY = ".filepart"


async def push(instance: Instance, claim: Claim) -> None:
    target = urlsplit(claim.url)
    folder = unquote(target.path)
    # As in scp and curl, a path that opens with /~ is under the login's own folder.
    folder = folder[3:] if folder == "/~" or folder.startswith("/~/") else folder
    path = posixpath.join(folder, claim.delivery.name)
    session = SftpSession(
        unquote(target.username or ""),
        Keyring(instance.home).ssh_files(SSH_CLIENT),
        claim.policy.host_keys,
        settings_of(instance).timeout_seconds,
    )
    try:
        await session.connect(target.hostname or "", target.port or 22)
        if await session.size(path) is not None:
            # An attempt cut off after its rename left it there; anything else is not ours to replace.
            if await _digest(session.read(path)) != await _digest(_stored(instance, claim)):
                raise Refused(f"{path} already exists on the server, with other content")
            return
        sent = await session.write(path + TEMPORARY, _stored(instance, claim))
        if (size := await session.size(path + TEMPORARY)) not in (None, sent):
            raise Refused(f"the server kept {size} of the {sent} bytes of {path}")
        await session.rename(path + TEMPORARY, path)
    finally:
        session.close()


async def _stored(instance: Instance, claim: Claim) -> AsyncIterator[bytes]:
    def chunk(offset: int) -> bytes:
        with instance.database.read() as db:
            start, data = blobs.chunk_at(db, claim.delivery.blob_id, offset)
        return data[offset - start :]

    offset = 0
    while data := await off_reactor(chunk, offset):
        offset += len(data)
        yield data


async def _digest(pieces: AsyncIterator[bytes]) -> bytes:
    digest = hashlib.sha256()
    async for piece in pieces:
        digest.update(piece)
    return digest.digest()
