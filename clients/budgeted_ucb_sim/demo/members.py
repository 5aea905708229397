"""The demo's sensors: six that each show one thing, and a pilot beside its control."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import count, cycle, islice
from math import inf

import numpy as np

from budgeted_ucb_client import DeviceSettings
from budgeted_ucb_sim.demo.sensor import Sensor
from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from budgeted_ucb_sim.world.uplink.scenarios import generate

# Each link starts over after this many packets; its learner carries on.
LAP_PACKETS = 600
PACKETS_BEFORE_DYING = 40
FARM_OUTAGE = range(120, 126)
YEAR_S = 365 * 86_400
# The name, link, group and target of each kind. The other links rightly get flagged at times.
KINDS = [
    ("Cold store", "radio-steady", "depot", 0.95),
    ("Orchard soil", "radio-fades", "farm", 0.9),
    ("Barn door", "radio-steady", "farm", 0.95),
]
# A packet takes 0.3 s at 3.3 V, so its currents in mA also read as mJ.
TRANSMITTER = Transmitter()


def demo_fleet(device_count: int, interval_s: float, pilot_from: int = 0) -> dict[str, Sensor]:
    """The pilot stays at full power until packet `pilot_from`. Ids are the same in every run."""
    members = islice(_members(interval_s, pilot_from), device_count)
    return {f"demo-{device_id}": member for device_id, member in members}


def _members(interval_s: float, pilot_from: int) -> Iterator[tuple[str, Sensor]]:
    def radio(name: str, margins_db: Floats, own: DeviceSettings, years: float = 6) -> UplinkRadio:
        """Its battery lasts `years` at full power and the demo's pace, and should last 4 to 5."""
        settings: DeviceSettings = {
            "name": name,
            "group": "depot",
            "level_names": [f"{level:g} dBm" for level in TRANSMITTER.levels],
            "cost_unit": "mJ",
            "target_reward": 0.95,
            "report_interval_s": interval_s,
            "battery_capacity": round(years * YEAR_S / interval_s * TRANSMITTER.costs[-1]),
            "battery_until": f"{datetime.now(UTC).year + 5}-01-01",
        }
        return UplinkRadio(TRANSMITTER, margins_db, {**settings, **own})

    random = np.random.default_rng(0)
    steady = TRANSMITTER.shifted(random.normal(18, 2, LAP_PACKETS))
    jammed = np.where(random.random((LAP_PACKETS, 1)) < 0.3, np.nan, steady)
    distant = TRANSMITTER.shifted(random.normal(7.5, 2, LAP_PACKETS))

    yield "dead-sensor", Sensor(radio("Well level", steady, {}), dies_after=PACKETS_BEFORE_DYING)
    noted: DeviceSettings = {"note": "The pump's motor drowns it out. An electrician is booked."}
    yield "jammed-sensor", Sensor(radio("Pump house", jammed, noted))
    yield "low-cap", Sensor(radio("Far gate", distant, {}), cap=17)
    yield "tiny-cap", Sensor(radio("Car park", steady, {}), cap=5)
    yield "small-battery", Sensor(radio("Silo level", steady, {}, years=1))
    retired = radio("Old greenhouse", steady, {"retired": True, "note": "It was taken down."})
    yield "retired", Sensor(retired, dies_after=PACKETS_BEFORE_DYING)

    seeds = count(1)
    for number, (name, link, group, target) in enumerate(cycle(KINDS)):
        for place, (cohort, until) in enumerate([("pilot", pilot_from), ("control", inf)], 1):
            own: DeviceSettings = {"cohort": cohort, "group": group, "target_reward": target}
            margins_db = generate(link, next(seeds), LAP_PACKETS)
            member = radio(f"{name} {2 * (number // len(KINDS)) + place}", margins_db, own)
            outage = FARM_OUTAGE if group == "farm" else range(0)
            yield f"{cohort}-{number + 1}", Sensor(member, full_power_until=until, outage=outage)
