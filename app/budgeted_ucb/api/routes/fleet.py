"""Figures for the fleet, and for this process."""

from typing import Annotated

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse

from budgeted_ucb.api.context import Service
from budgeted_ucb.api.metrics import CONTENT_TYPE
from budgeted_ucb.api.parameters import DEFAULT_DAYS, Cohort, Days, Group, query
from budgeted_ucb.api.permits import Viewer, ViewerOrGroup
from budgeted_ucb.api.route import Route
from budgeted_ucb.service.fields import Date, DeviceId
from budgeted_ucb.service.fleet import history
from budgeted_ucb.service.fleet.comparison import Comparison, compare
from budgeted_ucb.service.fleet.read import Fleet, fleet

router = APIRouter(tags=["Fleet"], route_class=Route)


@router.get("/fleet")
async def get_fleet(caller: ViewerOrGroup, service: Service, group: Group = None) -> Fleet:
    """Figures for all devices or for a group, whichever replica served them."""
    return await service.reads.run(fleet, caller, group)


@router.get("/fleet/history")
async def get_fleet_history(
    caller: ViewerOrGroup,
    service: Service,
    group: Group = None,
    cohort: Cohort = None,
    days: Days = DEFAULT_DAYS,
) -> history.FleetHistory:
    """What was reported on each UTC day. A report stays with the group and cohort that it had."""
    return await service.reads.run(history.of_fleet, caller, group, cohort, days)


@router.get("/fleet/comparison")
async def compare_cohorts(
    caller: ViewerOrGroup,
    service: Service,
    cohort: Annotated[DeviceId, query("The cohort to judge.", "pilot")],
    against: Annotated[DeviceId, query("The cohort to judge it by.", "control")],
    group: Group = None,
    since: Annotated[Date | None, query("The first UTC day, or all.", "2026-03-01")] = None,
    until: Annotated[Date | None, query("The last UTC day, or today.", "2026-03-31")] = None,
) -> Comparison:
    """Delivery, cost and changes of level in the devices that now belong to two cohorts."""
    return await compare(service.reads, caller, group, (cohort, against), since, until)


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(caller: Viewer, service: Service) -> PlainTextResponse:
    """This process's counters, and the fleet's reasons for attention, for Prometheus."""
    return PlainTextResponse(await service.metrics.render(), media_type=CONTENT_TYPE)
