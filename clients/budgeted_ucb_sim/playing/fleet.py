"""Plays simulated devices against the service, a round of all of them at a time."""

import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from threading import Event
from typing import Protocol, TypeVar

from budgeted_ucb_client import (
    ApiError,
    BudgetedUcbError,
    Client,
    DecideItem,
    DeviceItem,
    FeedbackItem,
    TransportError,
)
from budgeted_ucb_io.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")
Connect = Callable[[], AbstractContextManager[tuple[str, Client]]]
"""Reaches or starts a service, once the input has been checked. Gives its URL and a client."""

BATCH = 1000
# A registration lists every level, and perhaps its cost, so fewer fit in a body.
REGISTRATION_BATCH = 100
# While the service answers one half of the devices, the other half is simulated.
LANES = 2


class Device(Protocol):
    @property
    def finished(self) -> bool: ...

    def registration(self, device_id: str) -> DeviceItem: ...


Played = TypeVar("Played", bound=Device)


class Player(Device, Protocol):
    @property
    def cap(self) -> float: ...

    def transmit(self, level: float) -> tuple[float, float | None]:
        """Play the next round, and return its reward and cost."""


def in_batches(
    call: Callable[[Sequence[Item]], list[Result | ApiError]],
    items: Sequence[Item],
    size: int = BATCH,
) -> list[Result]:
    """Raises the first refusal."""
    results = []
    for start in range(0, len(items), size):
        for result in call(items[start : start + size]):
            if isinstance(result, ApiError):
                raise result
            results.append(result)
    return results


def register(client: Client, items: Sequence[DeviceItem]) -> None:
    in_batches(client.register_batch, items, REGISTRATION_BATCH)


def _remove(client: Client, names: Iterable[str]) -> None:
    for name in names:
        try:
            client.delete_device(name)
        except ApiError as error:
            if error.code != "device_not_found":
                raise


@contextmanager
def registered(
    client: Client, items: Sequence[DeviceItem], remove: Callable[[], None] | None = None
) -> Iterator[None]:
    """Leaves the service as it found it, even if interrupted. `remove` may do that faster."""
    remove = remove or partial(_remove, client, [item["device_id"] for item in items])
    try:
        register(client, items)
        yield
    except TransportError:
        raise  # Removal would only wait out its own retries.
    except BaseException:
        with suppress(BudgetedUcbError, InputError):
            remove()
        raise
    remove()


def unique_prefix(purpose: str) -> str:
    """Keeps a run's devices apart from real ones, and from another run's."""
    return f"{purpose}-{secrets.token_hex(4)}"


def play_round(client: Client, devices: Mapping[str, Player]) -> int:
    """A decision and its feedback for each device. Returns how many rounds that is."""
    decisions = in_batches(
        client.decide_batch,
        [DecideItem(device_id=name, cap=device.cap) for name, device in devices.items()],
    )
    reports = []
    for device, decision in zip(devices.values(), decisions, strict=True):
        reward, cost = device.transmit(decision.level)
        reports.append(FeedbackItem(decision_id=decision.decision_id, reward=reward, cost=cost))
    in_batches(client.feedback_batch, reports)
    return len(reports)


def play(
    step: Callable[[Client, Mapping[str, Played]], int],
    client: Client,
    devices: Sequence[Played],
    advance: Callable[[int], None],
    inspect: Callable[[str, Played], None] | None = None,
) -> None:
    """Run each device to its end. `advance` is told how many rounds each step played.

    `inspect` is given each finished device and its id, while the service still has it.
    """
    prefix = unique_prefix("sim")
    named = [(f"{prefix}-{number}", device) for number, device in enumerate(devices)]
    stopping = Event()

    def play_out(running: dict[str, Played]) -> None:
        while running and not stopping.is_set():
            advance(step(client, running))
            running = {name: device for name, device in running.items() if not device.finished}

    with (
        registered(client, [device.registration(name) for name, device in named]),
        ThreadPoolExecutor(LANES) as pool,
    ):
        try:
            lanes = [pool.submit(play_out, dict(named[lane::LANES])) for lane in range(LANES)]
            for lane in as_completed(lanes):
                lane.result()
        finally:
            stopping.set()
        if inspect is not None:
            for name, device in named:
                inspect(name, device)
