"""Every refusal, with its HTTP status and stable code. The docstrings appear in OpenAPI."""

from collections.abc import Mapping, Sequence
from typing import ClassVar


class ServiceError(Exception):
    """The service failed in a way that it did not foresee."""

    status: ClassVar[int] = 500
    code: ClassVar[str] = "internal_error"
    title: ClassVar[str] = "Internal error"
    headers: Mapping[str, str] = {}

    def __init__(self, detail: str) -> None:
        super().__init__(detail)
        self.detail = detail


class MalformedJsonError(ServiceError):
    """The body is not JSON in UTF-8 or UTF-16, or is nested too deeply."""

    status, code, title = 400, "malformed_json", "Malformed JSON"


class UnauthorizedError(ServiceError):
    """The key is missing or unknown."""

    status, code, title = 401, "unauthorized", "Unauthorized"
    headers: Mapping[str, str] = {"WWW-Authenticate": "Bearer"}


class ForbiddenError(ServiceError):
    """The key may not do this, or the request came from another site's page."""

    status, code, title = 403, "forbidden", "Forbidden"


class RouteNotFoundError(ServiceError):
    """There is no such route."""

    status, code, title = 404, "not_found", "Not found"


class DeviceNotFoundError(ServiceError):
    """No device is registered under this id."""

    status, code, title = 404, "device_not_found", "Device not found"

    def __init__(self, device_id: str) -> None:
        super().__init__(f"No device is named {device_id}. Register it: PUT /devices/{device_id}.")


class DeviceDamagedError(ServiceError):
    """What is stored for the device cannot be used."""

    def __init__(self, device_id: str) -> None:
        super().__init__(
            f"Device {device_id} is damaged, and nothing was stored; the service's log has the "
            f"cause. POST /devices/{device_id}/reset mends damage to what it has learned. If that "
            f"fails too, DELETE /devices/{device_id} and register it again."
        )


class DecisionNotFoundError(ServiceError):
    """No decision has this id, or its device was deleted, or it is past retention."""

    status, code, title = 404, "decision_not_found", "Decision not found"

    def __init__(self) -> None:
        super().__init__(
            "No decision has this id. Send decision_id exactly as /decide returned it. "
            "Decisions go with a deleted device, after the retention period, and when a backup "
            "from before them is restored."
        )


class KeyNotFoundError(ServiceError):
    """No stored key has this id. It may have been revoked already."""

    status, code, title = 404, "key_not_found", "Key not found"


class MethodNotAllowedError(ServiceError):
    """The route does not take this method."""

    status, code, title = 405, "method_not_allowed", "Method not allowed"


class PolicyFixedError(ServiceError):
    """A device's policy cannot change."""

    status, code, title = 409, "policy_fixed", "Policy is fixed"


class RequestConflictError(ServiceError):
    """The `request_id` was already used with other content."""

    status, code, title = 409, "request_conflict", "Request conflict"


class FeedbackConflictError(ServiceError):
    """The decision already has other feedback."""

    status, code, title = 409, "feedback_conflict", "Feedback conflict"


class DecisionExpiredError(ServiceError):
    """The decision's `feedback_timeout_s` has passed."""

    status, code, title = 410, "decision_expired", "Decision expired"


class TooLargeError(ServiceError):
    """The body is over 1 MiB, or the batch is over 1,000 items."""

    status, code, title = 413, "too_large", "Too large"


class InvalidRequestError(ServiceError):
    """A field is unknown, missing or out of range. `errors` points to each one."""

    status, code, title = 422, "invalid_request", "Invalid request"

    def __init__(self, faults: Sequence[tuple[str, str]]) -> None:
        """Each fault is a JSON pointer, and the rest of a sentence about that field."""
        self.faults = [(at, f"{at[1:] or 'The body'} {what}.") for at, what in faults]
        super().__init__(" ".join(sentence for _, sentence in self.faults))


class UnavailableError(ServiceError):
    """The database is away or the queue is full. The call may have been stored."""

    status, code, title = 503, "unavailable", "Unavailable"
    headers: Mapping[str, str] = {"Retry-After": "1"}

    def __init__(self, cause: str = "The database is not answering") -> None:
        super().__init__(
            f"{cause}. Retry shortly. The call may have been stored: retrying is safe for "
            "feedback, and for a decide that has a request_id."
        )


def pointer(path: Sequence[str | int]) -> str:
    """An RFC 6901 pointer. The names are the sender's, so they are cut short and made printable."""
    names = (str(name)[:64].encode(errors="replace").decode() for name in path)
    return "".join("/" + name.replace("~", "~0").replace("/", "~1") for name in names)
