"""Judges each attempt at a call: return its result, raise, or wait and try again."""

import random
import time
from email.utils import parsedate_to_datetime
from typing import Generic, TypeVar

import httpx

from budgeted_ucb_client._calls import Call
from budgeted_ucb_client._errors import ApiError, BudgetedUcbError, TransportError

T = TypeVar("T")

RETRIED_STATUSES = frozenset({429, 502, 503, 504})
FIRST_BACKOFF_S = 0.2
LONGEST_BACKOFF_S = 5.0
# Asked to wait longer than this, the client raises instead of blocking its gateway.
LONGEST_RETRY_AFTER_S = 60.0


class Attempts(Generic[T]):
    """Every call is safe to repeat, since its body, `request_id` included, is fixed beforehand."""

    result: T

    def __init__(self, call: Call[T], retries: int) -> None:
        self._call = call
        self._retries = retries
        self._failures = 0

    def pause_after(self, outcome: httpx.Response | httpx.RequestError) -> float | None:
        """Seconds to wait before the next attempt, or None once `result` is set."""
        if isinstance(outcome, httpx.RequestError):
            reason = str(outcome) or type(outcome).__name__
            error = TransportError(f"No answer from {_origin(outcome.request)}: {reason}")
            error.__cause__ = outcome
            return self._pause(error, 0.0)
        if outcome.is_success:
            try:
                self.result = self._call.parse(
                    None if outcome.status_code == 204 else outcome.json()
                )
            except (ValueError, LookupError, TypeError):
                raise _not_the_service(outcome) from None
            return None
        refusal = _refusal(outcome)
        if self._failures and self._call.method == "DELETE" and outcome.status_code == 404:
            self.result = self._call.parse(None)  # An earlier attempt went through unanswered.
            return None
        if outcome.status_code not in RETRIED_STATUSES:
            raise refusal
        return self._pause(refusal, _retry_after_s(outcome))

    def _pause(self, error: BudgetedUcbError, asked_s: float) -> float:
        if self._failures >= self._retries or asked_s > LONGEST_RETRY_AFTER_S:
            raise error
        backoff_s = min(FIRST_BACKOFF_S * 2.0 ** min(self._failures, 10), LONGEST_BACKOFF_S)
        self._failures += 1
        return asked_s + backoff_s * random.uniform(0.5, 1)


def _refusal(response: httpx.Response) -> BudgetedUcbError:
    try:
        return ApiError(response.json())
    except (ValueError, LookupError, TypeError):
        return _not_the_service(response)


def _not_the_service(response: httpx.Response) -> TransportError:
    return TransportError(
        f"{_origin(response.request)} answered {response.status_code}, but not as the service does."
    )


def _origin(request: httpx.Request) -> str:
    """Without any credentials that the URL holds."""
    return f"{request.url.scheme}://{request.url.netloc.decode()}"


def _retry_after_s(response: httpx.Response) -> float:
    value = response.headers.get("retry-after", "0")
    try:
        return max(0.0, float(value))
    except ValueError:
        try:
            return max(0.0, parsedate_to_datetime(value).timestamp() - time.time())
        except ValueError:
            return 0.0
