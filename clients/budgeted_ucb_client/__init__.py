"""The gateway's client for the Budgeted UCB service. The names below are its whole surface."""

from budgeted_ucb_client._clients import AsyncClient, Client
from budgeted_ucb_client._errors import ApiError, BudgetedUcbError, TransportError
from budgeted_ucb_client._models import (
    Arm,
    DecideItem,
    Decision,
    Device,
    DeviceItem,
    DeviceSettings,
    FeedbackItem,
    Receipt,
    Report,
)

__all__ = [
    "ApiError",
    "Arm",
    "AsyncClient",
    "BudgetedUcbError",
    "Client",
    "DecideItem",
    "Decision",
    "Device",
    "DeviceItem",
    "DeviceSettings",
    "FeedbackItem",
    "Receipt",
    "Report",
    "TransportError",
]
