"""The batch envelope. Items are validated one by one, so that a bad one sinks no other."""

from collections.abc import Callable
from typing import Annotated, Any, Generic, TypeVar

from pydantic import SkipValidation
from typing_extensions import TypedDict

from budgeted_ucb.api.json_body import validate
from budgeted_ucb.api.responses import Problem, problem
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.errors import ServiceError, TooLargeError
from budgeted_ucb.service.fields import Body, about

LARGEST_BATCH = 1000

Item = TypeVar("Item")


class Batch(Body, Generic[Item]):
    """Several calls in one."""

    items: Annotated[
        list[SkipValidation[Item]],
        about("Applied in order.", [], json_schema_extra={"maxItems": LARGEST_BATCH}),
    ]


class Failure(TypedDict):
    """An item that was refused."""

    error: Annotated[
        Problem,
        about(
            "What the single call would have answered.",
            {"status": 404, "title": "Not found", "detail": "…", "code": "device_not_found"},
        ),
    ]


class Results(TypedDict, Generic[Item]):
    """What became of each item."""

    results: Annotated[list[Item | Failure], about("In the items' order.", [])]


async def run_batch(
    commits: CommitQueue,
    caller: Caller,
    model: type[Body],
    batch: Batch[Any],
    present: Callable[[Any], object] | None = None,
) -> Results[Any]:
    items, batch.items = batch.items, []  # So that they are freed while the commands wait.
    if len(items) > LARGEST_BATCH:
        raise TooLargeError(f"The batch has {len(items)} items. Send at most {LARGEST_BATCH}.")
    commits.lanes.check_room((caller.party, len(items) > 1), len(items))

    commands: list[Any] = []
    refusals = []
    for place, item in enumerate(items):
        try:
            commands.append(validate(model, item))
        except ServiceError as refusal:
            refusals.append((place, refusal.with_traceback(None)))
    del items
    outcomes = await commits.submit(caller, commands) if commands else []
    for place, error in refusals:
        outcomes.insert(place, error)
    results = [
        {"error": problem(outcome)}
        if isinstance(outcome, ServiceError)
        else (present(outcome) if present else outcome)
        for outcome in outcomes
    ]
    return {"results": results}
