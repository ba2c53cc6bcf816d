"""An agent's choice among the retailers that it acts for."""

from gateway.access import sessions
from gateway.portal.routes import action, page
from gateway.portal.visit import PortalVisit
from gateway.web.visit import Data, Done, found


@page("/portal/retailers", "clients.html")
def clients(visit: PortalVisit, _: object) -> Data:
    """It has no scope, since an agent that acts for nobody may still open it."""
    return {}


@action("/portal/retailers", clients)
def switch(visit: PortalVisit) -> Done:
    wanted = visit.form.text("retailer")
    name = found(visit.retailer_names.get(wanted), "such retailer among those that you act for")
    sessions.act_for(visit.instance, visit.session, visit.user, wanted)
    return Done("/portal", f"You are now acting for {name}.")
