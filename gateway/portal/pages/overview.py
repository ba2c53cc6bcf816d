"""The first page."""

from gateway.portal.routes import page
from gateway.portal.visit import PortalVisit
from gateway.store.database import Connection
from gateway.web.visit import Data


@page("/portal", "overview.html")
def overview(visit: PortalVisit, db: Connection) -> Data:
    return {"retailer": visit.retailer}
