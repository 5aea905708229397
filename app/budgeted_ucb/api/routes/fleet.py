"""Figures for the fleet, and for this process."""

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse

from budgeted_ucb.api.context import Service
from budgeted_ucb.api.metrics import CONTENT_TYPE
from budgeted_ucb.api.parameters import Group
from budgeted_ucb.api.permits import Viewer, ViewerOrGroup
from budgeted_ucb.api.route import Route
from budgeted_ucb.service.fleet.read import Fleet, fleet

router = APIRouter(tags=["Fleet"], route_class=Route)


@router.get("/fleet")
async def get_fleet(caller: ViewerOrGroup, service: Service, group: Group = None) -> Fleet:
    """Figures for all devices or for a group, whichever replica served them."""
    return await service.reads.run(fleet, caller, group)


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(caller: Viewer, service: Service) -> PlainTextResponse:
    """This process's counters, and the fleet's reasons for attention, for Prometheus."""
    return PlainTextResponse(await service.metrics.render(), media_type=CONTENT_TYPE)
