"""
BudgetedUcbError
├── TransportError   no usable answer came, so the call may or may not have been stored
└── ApiError         the service refused; `code` says why
"""

from collections.abc import Mapping
from typing import Any


class BudgetedUcbError(Exception):
    """Any failed call."""


class TransportError(BudgetedUcbError):
    """The service could not be reached, timed out, or something else answered in its place."""


class ApiError(BudgetedUcbError):
    """A problem reply. Batch calls return these in place of the items that were refused."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        super().__init__(problem)
        self.status: int = problem["status"]
        self.code: str = problem["code"]
        self.detail: str = problem["detail"]
        self.errors: list[dict[str, str]] = problem.get("errors", [])
        """For `invalid_request`: each faulty field's `pointer` and `detail`."""

    def __str__(self) -> str:
        return f"{self.detail} ({self.status} {self.code})"
