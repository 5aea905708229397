"""What the controllers of all devices use together."""

from collections.abc import Mapping

from budgeted_ucb_client import Client
from budgeted_ucb_lorawan.chirpstack.frame_reads import FrameReads
from budgeted_ucb_lorawan.chirpstack.health import Health
from budgeted_ucb_lorawan.chirpstack.journal import Journal
from budgeted_ucb_lorawan.chirpstack.metrics import Metrics
from budgeted_ucb_lorawan.chirpstack.options import Options
from budgeted_ucb_lorawan.chirpstack.profiles import Profiles
from budgeted_ucb_lorawan.chirpstack.queues import CallQueue
from budgeted_ucb_lorawan.chirpstack.roster import Roster
from budgeted_ucb_lorawan.chirpstack.server import Server
from budgeted_ucb_lorawan.chirpstack.service import Service
from budgeted_ucb_lorawan.control.neighbours import Neighbours

MOST_CALLS_WAITING = 2000


class Shared:
    def __init__(
        self,
        client: Client,
        server: Server,
        options: Options,
        health: Health,
        earlier_cohorts: Mapping[str, str],
    ) -> None:
        self.client, self.server, self.options, self.health = client, server, options, health
        self.journal: Journal = health.journal
        self.metrics, self.neighbours, self.profiles = Metrics(), Neighbours(), Profiles(server)
        self.service, self.frames = Service(client, health), FrameReads(server, health)
        self.roster = Roster(client, options, self.journal, earlier_cohorts)
        self.reads, self.writes = CallQueue(8, MOST_CALLS_WAITING), CallQueue(4, MOST_CALLS_WAITING)
