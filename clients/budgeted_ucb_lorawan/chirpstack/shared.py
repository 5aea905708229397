"""What the controllers of all devices use together."""

from dataclasses import dataclass, field

from budgeted_ucb_client import Client
from budgeted_ucb_lorawan.chirpstack.journal import Journal
from budgeted_ucb_lorawan.chirpstack.metrics import Metrics
from budgeted_ucb_lorawan.chirpstack.options import Options
from budgeted_ucb_lorawan.chirpstack.server import Profile, Server
from budgeted_ucb_lorawan.ladder import MOST_TRANSMISSIONS, Ladder
from budgeted_ucb_lorawan.limits import Accepted
from budgeted_ucb_lorawan.pilot.record import Pilot
from budgeted_ucb_lorawan.regions import Region


@dataclass(frozen=True)
class Shared:
    client: Client
    server: Server
    options: Options
    journal: Journal
    pilot: Pilot | None
    metrics: Metrics = field(default_factory=Metrics)
    _ladders: dict[tuple[Region, int, int], Ladder] = field(default_factory=dict)

    def ladder(self, region: Region, profile: Profile, accepted: Accepted) -> Ladder:
        most_transmissions = 1 if profile.has_first_plugin else MOST_TRANSMISSIONS
        key = region, accepted.min_power_index, most_transmissions
        if key not in self._ladders:
            self._ladders[key] = Ladder(region, self.options.currents, self.options.volts, *key[1:])
        return self._ladders[key]
