"""What the controllers of all devices use together."""

import threading
from dataclasses import dataclass, field

from budgeted_ucb_client import Client
from budgeted_ucb_lorawan.chirpstack.journal import Journal
from budgeted_ucb_lorawan.chirpstack.metrics import Metrics
from budgeted_ucb_lorawan.chirpstack.options import Options
from budgeted_ucb_lorawan.chirpstack.server import Server
from budgeted_ucb_lorawan.control.neighbours import Neighbours
from budgeted_ucb_lorawan.pilot.record import Pilot


@dataclass(frozen=True)
class Shared:
    client: Client
    server: Server
    options: Options
    journal: Journal
    pilot: Pilot | None
    metrics: Metrics = field(default_factory=Metrics)
    neighbours: Neighbours = field(default_factory=Neighbours)
    neighbours_lock: threading.Lock = field(default_factory=threading.Lock)
