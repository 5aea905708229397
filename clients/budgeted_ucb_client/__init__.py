"""The gateway's client for the Budgeted UCB service. The names below are its whole surface."""

from budgeted_ucb_client._clients import AsyncClient, Client
from budgeted_ucb_client._errors import ApiError, BudgetedUcbError, TransportError
from budgeted_ucb_client._models import (
    Arm,
    ArmVerdict,
    Comparison,
    Contrast,
    DecideItem,
    Decision,
    Device,
    DeviceItem,
    DeviceSettings,
    Explanation,
    FeedbackItem,
    Fleet,
    HistoryDay,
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
    "Comparison",
    "Contrast",
    "DecideItem",
    "Decision",
    "Device",
    "DeviceItem",
    "DeviceSettings",
    "Explanation",
    "FeedbackItem",
    "Fleet",
    "HistoryDay",
    "LogEntry",
    "Receipt",
    "Report",
    "TransportError",
]
