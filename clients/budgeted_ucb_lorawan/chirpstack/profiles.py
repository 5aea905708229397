"""The device profiles and the plugin's name, kept so that no uplink waits for them."""

import threading
from contextlib import suppress

from budgeted_ucb_lorawan.chirpstack.options import ControllerError, GoneError
from budgeted_ucb_lorawan.chirpstack.server import Profile, Server
from budgeted_ucb_lorawan.radio.regions import Region, for_version, region_named


class Profiles:
    def __init__(self, server: Server) -> None:
        self._server, self._first_read = server, threading.Lock()
        self.kept: dict[str, Profile] = {}
        self.plugin_name: str | None = None
        """It is known once any profile is."""

    def read(self, profile_id: str) -> Profile:
        with self._first_read:
            if (profile := self.kept.get(profile_id)) is None:
                self.refresh_plugin()
                profile = self.kept[profile_id] = self._server.profile(profile_id)
            return profile

    def refresh_plugin(self) -> None:
        self.plugin_name = self._server.plugin_name()

    def refresh(self) -> None:
        """A failure keeps the old value."""
        for profile_id in list(self.kept):
            with suppress(ControllerError):
                try:
                    self.kept[profile_id] = self._server.profile(profile_id)
                except GoneError:
                    self.refresh_plugin()  # It raises if the key is at fault.
                    del self.kept[profile_id]


def region_of(profile: Profile) -> Region:
    return for_version(region_named(profile.region), profile.mac_version, profile.revision)
