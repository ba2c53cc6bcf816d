"""Which version of the layouts a stored file or record is in."""

from functools import lru_cache

from gateway.instance.configuration import Configuration
from gateway.instance.home import Instance
from gateway.store import blobs, layouts
from gateway.store.database import Connection
from transactions.profile import Profile, profile_from_json
from transactions.versions import best_fit

_from_json = lru_cache(maxsize=16)(profile_from_json)


def remember(db: Connection, profile: Profile) -> str:
    """Returns the digest to store beside whatever is in this version."""
    layouts.remember(db, profile.digest, profile.as_json)
    return profile.digest


def candidates(instance: Instance, db: Connection, digest: str | None) -> list[Profile]:
    """Release 0.1.0 stored no digest. Its layouts were most likely the first seen since, or the shipped."""
    remembered = [_from_json(document) for document in layouts.documents(db, digest)]
    return remembered if digest else [*remembered, _shipped(instance.terms.profile), instance.profile]


def version_of(instance: Instance, db: Connection, digest: str | None, kind: str, blob_id: int) -> Profile:
    possible = candidates(instance, db, digest)
    if len(possible) == 1:
        return possible[0]
    with blobs.open_copy(db, blob_id) as stream:
        return best_fit(possible, kind, stream)


@lru_cache(maxsize=2)
def _shipped(name: str) -> Profile:
    return Configuration().shipped_profile(name)
