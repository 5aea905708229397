"""The blocking and the async client. They differ only in how they send and how they wait."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from functools import wraps
from inspect import Parameter, signature
from typing import Any, Concatenate, ParamSpec, Self, TypeVar, get_args

import httpx

from budgeted_ucb_client import _calls
from budgeted_ucb_client._attempts import Attempts
from budgeted_ucb_client._calls import Call, Page
from budgeted_ucb_client.connecting import DEFAULT_URL, open_http

P = ParamSpec("P")
T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# Longer than the service takes to answer 503 when its database hangs.
DEFAULT_TIMEOUT_S = 10.0
DEFAULT_RETRIES = 4


def _send(client: "Client", call: Call[T]) -> T:
    attempts = Attempts(call, client._retries)
    while True:
        try:
            response = client._http.request(call.method, call.path, content=call.body)
            pause_s = attempts.pause_after(response)
        except httpx.RequestError as error:
            pause_s = attempts.pause_after(error)
        if pause_s is None:
            return attempts.result
        time.sleep(pause_s)


async def _send_async(client: "AsyncClient", call: Call[T]) -> T:
    attempts = Attempts(call, client._retries)
    while True:
        try:
            response = await client._http.request(call.method, call.path, content=call.body)
            pause_s = attempts.pause_after(response)
        except httpx.RequestError as error:
            pause_s = attempts.pause_after(error)
        if pause_s is None:
            return attempts.result
        await asyncio.sleep(pause_s)


def _blocking(build: Callable[P, Call[T]]) -> Callable[Concatenate["Client", P], T]:
    def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return _send(self, build(*args, **kwargs))

    return _described_by(build, method)


def _awaitable(
    build: Callable[P, Call[T]],
) -> Callable[Concatenate["AsyncClient", P], Coroutine[Any, Any, T]]:
    async def method(self: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return await _send_async(self, build(*args, **kwargs))

    return _described_by(build, method)


def _iterating(
    build: Callable[P, Call[Page[T]]],
) -> Callable[Concatenate["Client", P], Iterator[T]]:
    def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> Iterator[T]:
        call: Call[Page[T]] | None = build(*args, **kwargs)
        while call:
            items, call = _send(self, call)
            yield from items

    return _described_by(build, method, Iterator)


def _iterating_async(
    build: Callable[P, Call[Page[T]]],
) -> Callable[Concatenate["AsyncClient", P], AsyncIterator[T]]:
    async def method(self: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs) -> AsyncIterator[T]:
        call: Call[Page[T]] | None = build(*args, **kwargs)
        while call:
            items, call = await _send_async(self, call)
            for item in items:
                yield item

    return _described_by(build, method, AsyncIterator)


def _described_by(build: Callable[..., Any], method: F, iterator: Any = None) -> F:
    """Lets `help()` show the call's own docstring and arguments."""
    wraps(build)(method)
    own = signature(build)
    (result,) = get_args(own.return_annotation)
    vars(method)["__signature__"] = own.replace(
        parameters=[Parameter("self", Parameter.POSITIONAL_ONLY), *own.parameters.values()],
        return_annotation=iterator[get_args(result)] if iterator else result,
    )
    return method


class Client:
    """Calls the service. One client may be shared between threads.

    A call that times out, cannot connect, or gets 429, 502, 503 or 504 is tried up to `retries`
    more times, with growing, jittered pauses that honour `Retry-After`. `timeout_s` is per try.
    The environment's proxy variables apply, except to a service on loopback.
    """

    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        api_key: str | None = None,
        timeout_s: float = DEFAULT_TIMEOUT_S,
        retries: int = DEFAULT_RETRIES,
    ) -> None:
        self._http = open_http(httpx.Client, url, api_key, timeout_s)
        self._retries = retries

    register = _blocking(_calls.register)
    get_device = _blocking(_calls.get_device)
    list_devices = _iterating(_calls.list_devices)
    list_decisions = _iterating(_calls.list_decisions)
    explain = _blocking(_calls.explain)
    get_fleet = _blocking(_calls.get_fleet)
    get_history = _blocking(_calls.get_history)
    get_fleet_history = _blocking(_calls.get_fleet_history)
    compare_cohorts = _blocking(_calls.compare_cohorts)
    update_device = _blocking(_calls.update_device)
    reset_device = _blocking(_calls.reset_device)
    delete_device = _blocking(_calls.delete_device)
    decide = _blocking(_calls.decide)
    feedback = _blocking(_calls.feedback)
    register_batch = _blocking(_calls.register_batch)
    decide_batch = _blocking(_calls.decide_batch)
    feedback_batch = _blocking(_calls.feedback_batch)

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient:
    """As `Client`, for asyncio."""

    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        api_key: str | None = None,
        timeout_s: float = DEFAULT_TIMEOUT_S,
        retries: int = DEFAULT_RETRIES,
    ) -> None:
        self._http = open_http(httpx.AsyncClient, url, api_key, timeout_s)
        self._retries = retries

    register = _awaitable(_calls.register)
    get_device = _awaitable(_calls.get_device)
    list_devices = _iterating_async(_calls.list_devices)
    list_decisions = _iterating_async(_calls.list_decisions)
    explain = _awaitable(_calls.explain)
    get_fleet = _awaitable(_calls.get_fleet)
    get_history = _awaitable(_calls.get_history)
    get_fleet_history = _awaitable(_calls.get_fleet_history)
    compare_cohorts = _awaitable(_calls.compare_cohorts)
    update_device = _awaitable(_calls.update_device)
    reset_device = _awaitable(_calls.reset_device)
    delete_device = _awaitable(_calls.delete_device)
    decide = _awaitable(_calls.decide)
    feedback = _awaitable(_calls.feedback)
    register_batch = _awaitable(_calls.register_batch)
    decide_batch = _awaitable(_calls.decide_batch)
    feedback_batch = _awaitable(_calls.feedback_batch)

    async def aclose(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()
