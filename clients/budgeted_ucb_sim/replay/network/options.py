"""What the replay of a network server's log was asked for."""

from dataclasses import dataclass
from pathlib import Path

from budgeted_ucb_sim.replay.options import RadioOptions

VOLTS = 3.3
ROLES = "device", "counter", "snr", "rssi", "sf", "dr", "frequency", "time"


@dataclass(frozen=True)
class NetworkOptions(RadioOptions):
    device_column: str | None
    counter_column: str | None
    snr_column: str | None
    rssi_column: str | None
    sf_column: str | None
    dr_column: str | None
    frequency_column: str | None
    time_column: str | None
    region: str | None
    logged_power: float | None
    longest_gap: int
    play_all: bool

    @property
    def columns(self) -> dict[str, str]:
        return {role: column for role in ROLES if (column := getattr(self, f"{role}_column"))}


@dataclass(frozen=True)
class WholeOptions(NetworkOptions):
    target_delivery: list[float] | None
    energy_price: list[float] | None
    adr_rule: str | None
    currents: str | None
    interval_s: float | None
    battery_mah: float | None
    sleep_ua: float
    report: Path | None
    as_json: bool


@dataclass(frozen=True)
class KeepRateOptions(NetworkOptions):
    keep_rate: bool
    cost_weight: float | None
    policy: list[str] | None
