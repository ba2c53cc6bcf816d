"""The one list of capabilities."""

import importlib
from collections import Counter
from pathlib import Path

import gateway
from gateway.console import bill_tasks
from gateway.exchange.capability import Capability
from gateway.operations import import_kinds
from gateway.runtime.capabilities import CAPABILITIES

PACKAGE = Path(gateway.__file__).parent


def module_of(path):
    return importlib.import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))


def test_every_offer_is_in_the_list_once():
    offered = {}
    for path in PACKAGE.rglob("offer.py"):
        [offered[path]] = [each for each in vars(module_of(path)).values() if isinstance(each, Capability)]
    listed = Counter(map(id, CAPABILITIES))
    assert [path for path, capability in offered.items() if listed[id(capability)] != 1] == []
    assert len(offered) == len(CAPABILITIES)


def test_no_job_or_audit_hides_another_of_the_same_name():
    jobs = Counter(name for capability in CAPABILITIES for name in (*capability.jobs, *capability.slow_jobs))
    audits = Counter(name for capability in CAPABILITIES for name in capability.audits)
    assert set(jobs.values()) == set(audits.values()) == {1}


def test_no_kind_of_task_hides_an_import_of_the_same_name():
    assert import_kinds.KINDS.keys().isdisjoint(bill_tasks.KINDS)
