"""Whether this node can take work."""

from werkzeug.wrappers import Response

from gateway.instance.home import Instance
from gateway.store import counters
from gateway.store.database import StorageUnavailable


def readiness(instance: Instance) -> Response:
    """A backlog does not make a node unready: it can still store what arrives."""
    try:
        with instance.database.read() as db:
            counters.get(db, "arrival")
    except StorageUnavailable:
        return Response("the database is unavailable\n", 503)
    return Response("ready\n")
