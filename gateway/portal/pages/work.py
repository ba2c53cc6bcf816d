"""Field orders, deadlines, and the way to being qualified."""

from itertools import islice

from gateway.own import deadlines, orders, qualification
from gateway.own.scope import Scope
from gateway.portal.scoped import page
from gateway.portal.visit import PortalVisit
from gateway.web import forms
from gateway.web.visit import PAGE, Data, paged

_ATTEMPTS, _FINDINGS = 20, 10


@page("/portal/orders", "orders.html")
def order_list(visit: PortalVisit, scope: Scope) -> Data:
    only_open = visit.query.flag("open")
    found = orders.latest(scope, only_open=only_open, site_id=visit.query.text("site"), before=visit.before)
    listed, following = paged(list(islice(found, PAGE + 1)), "order_id")
    return {"orders": listed, "next": following, "only_open": only_open}


@page("/portal/deadlines", "deadlines.html")
def deadline_list(visit: PortalVisit, scope: Scope) -> Data:
    closed, after = visit.query.flag("closed"), visit.query.optional("after", forms.whole)
    listed = list(deadlines.listed(scope, closed=closed, after=after, limit=PAGE + 1))
    following = listed[PAGE - 1]["number"] if len(listed) > PAGE else None
    return {"deadlines": listed[:PAGE], "next": following, "closed": closed}


@page("/portal/certification", "certification.html")
def certification(visit: PortalVisit, scope: Scope) -> Data:
    found = qualification.qualification(scope)
    attempts = [each | {"findings": each["findings"][:_FINDINGS]} for each in found.attempts[:_ATTEMPTS]]
    return dict(found._asdict()) | {"attempts": attempts}
