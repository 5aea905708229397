"""One device's entry in the service: kept registered as it should be, and told of each uplink."""

from budgeted_ucb_client import DecideItem, DeviceSettings
from budgeted_ucb_lorawan.chirpstack.service import Service, ServiceError
from budgeted_ucb_lorawan.control import core
from budgeted_ucb_lorawan.control.uplinks import Uplink

LONGEST_NAME = 128


class Entry:
    __slots__ = "_registered", "_rounds", "_service", "_unreported"

    def __init__(self, service: Service) -> None:
        self._service, self._rounds = service, 0
        self._registered: object = None
        self._unreported = 0
        """The frames, heard or lost, that the service could not be told of."""

    async def decide(self, made: core.Step, note: str, cohort: str | None) -> float | None:
        """The level, or None if the service has had this uplink before."""
        uplink, registration, report = made.track.uplink, made.registration, made.report.copy()
        own_frames = 1 + report["lost"] + report["excused"]
        report["excused"] = min(report["excused"] + self._unreported, core.MOST_LOST)
        self._unreported += own_frames
        if self._registered != (wanted := (registration, uplink.name, note, cohort)):
            settings = registration.settings() | _labels(uplink, note, cohort)
            self._rounds = await self._service.register(
                {"device_id": uplink.eui, "levels": registration.levels, **settings}
            )
            self._registered = wanted
        item = DecideItem(
            device_id=uplink.eui,
            cap=registration.requirements.cap_mj,
            request_id=uplink.event_id,
            allowed_levels=made.offer,
            last=report,
        )
        try:
            decision = await self._service.decide(item)
        except ServiceError as error:
            if not error.is_outage:  # It may have been deleted or altered there.
                self._registered = None
            raise
        self._unreported = 0
        # A round may also go back because the service's database was restored.
        if decision is None or decision.round <= self._rounds:
            self._registered = None
            return None
        self._rounds = decision.round
        return decision.level

    async def describe(self, uplink: Uplink, note: str) -> None:
        """For a device whose uplinks cannot be measured. What was learned of it stays."""
        if self._registered != (wanted := (uplink.name, note)):
            labels = _labels(uplink, note, None) | DeviceSettings(report_interval_s=None)
            if not await self._service.update(uplink.eui, labels):
                await self._service.register({"device_id": uplink.eui, "levels": [0], **labels})
            self._registered = wanted


def _labels(uplink: Uplink, note: str, cohort: str | None) -> DeviceSettings:
    name = uplink.name.replace("\0", "")[:LONGEST_NAME] or None
    return DeviceSettings(name=name, note=note, cohort=cohort, retired=False)
