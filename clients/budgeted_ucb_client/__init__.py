"""The gateway's client for the Budgeted UCB service. The names below are its whole surface."""

from budgeted_ucb_client._clients import AsyncClient, Client
from budgeted_ucb_client._errors import ApiError, BudgetedUcbError, TransportError
from budgeted_ucb_client._models import (
    Arm,
    ArmVerdict,
    DecideItem,
    Decision,
    Device,
    DeviceItem,
    DeviceSettings,
    Explanation,
    FeedbackItem,
    Fleet,
    LogEntry,
    Receipt,
    Report,
)

__all__ = [
    "ApiError",
    "Arm",
    "ArmVerdict",
    "AsyncClient",
    "BudgetedUcbError",
    "Client",
    "DecideItem",
    "Decision",
    "Device",
    "DeviceItem",
    "DeviceSettings",
    "Explanation",
    "FeedbackItem",
    "Fleet",
    "LogEntry",
    "Receipt",
    "Report",
    "TransportError",
]
