"""ChirpStack's gRPC API."""

import ssl
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import grpc
from chirpstack_api import api, common

from budgeted_ucb_lorawan.chirpstack.addresses import parse_address
from budgeted_ucb_lorawan.chirpstack.choices import PLUGIN_ID, VARIABLE, Choice, decode_choice
from budgeted_ucb_lorawan.chirpstack.events import Uplink
from budgeted_ucb_lorawan.chirpstack.frame_log import Frame, parse_frame
from budgeted_ucb_lorawan.chirpstack.options import ControllerError

TIMEOUT_S = 5.0
# ChirpStack hands out ten entries a second, oldest first.
FRAME_LOG_TIMEOUT_S = 8.0
PROFILE_KEPT_S = 10.0
CHANNEL_OPTIONS = {
    "grpc.enable_http_proxy": 0,
    "grpc.max_reconnect_backoff_ms": 2000,
    # Never idle, so that the connection ends only when the server does.
    "grpc.client_idle_timeout_ms": 2**31 - 1,
}


class Profile(NamedTuple):
    region: str
    has_plugin: bool
    uplink_interval_s: int


class Server:
    def __init__(self, url: str, token: str) -> None:
        self._address = parse_address(url, "ChirpStack's", {"http": 80, "https": 443})
        if not (token and token.isascii() and token.isprintable()):
            raise ControllerError("ChirpStack's API token must be printable ASCII.")
        target, options = str(self._address), list(CHANNEL_OPTIONS.items())
        self._channel = (
            grpc.secure_channel(target, grpc.ssl_channel_credentials(_authorities()), options)
            if self._address.tls
            else grpc.insecure_channel(target, options)
        )
        self._metadata = [("authorization", f"Bearer {token}")]
        self._devices = api.DeviceServiceStub(self._channel)
        self._profiles: dict[str, tuple[float, Profile]] = {}

    def watch(self, interrupted: Callable[[], None]) -> None:
        """Calls it whenever ChirpStack may have gone away."""
        connected = False

        def on_change(state: Any) -> None:
            nonlocal connected
            if connected:
                interrupted()
            connected = state is grpc.ChannelConnectivity.READY

        self._channel.subscribe(on_change, try_to_connect=True)

    def profile(self, profile_id: str) -> Profile:
        kept = self._profiles.get(profile_id)
        if kept is None or kept[0] < time.monotonic():
            get = api.DeviceProfileServiceStub(self._channel).Get
            found = self._call(get, api.GetDeviceProfileRequest(id=profile_id)).device_profile
            known = found.region in common.Region.values()
            region = common.Region.Name(found.region) if known else str(found.region)
            profile = Profile(region, found.adr_algorithm_id == PLUGIN_ID, found.uplink_interval)
            kept = self._profiles[profile_id] = time.monotonic() + PROFILE_KEPT_S, profile
        return kept[1]

    def choice(self, eui: str) -> Choice | None:
        return decode_choice(self._device(eui).variables.get(VARIABLE, ""))

    def write(self, eui: str, choice: Choice) -> None:
        """An update replaces the whole device, so it is read again at the last moment."""
        device = self._device(eui)
        device.variables[VARIABLE] = choice.encode()
        self._call(self._devices.Update, api.UpdateDeviceRequest(device=device))

    def frames_until(self, uplink: Uplink) -> list[Frame] | None:
        """The device's logged frames, ending with this one. None if the log does not have it."""
        stream = api.InternalServiceStub(self._channel).StreamDeviceFrames(
            api.StreamDeviceFramesRequest(dev_eui=uplink.eui),
            metadata=self._metadata,
            timeout=FRAME_LOG_TIMEOUT_S,
        )
        frames = []
        try:
            for item in stream:
                if frame := parse_frame(item.body):
                    frames.append(frame)
                    if frame.carried(uplink):
                        return frames
        except grpc.RpcError:
            pass
        finally:
            stream.cancel()
        return None

    def _device(self, eui: str) -> Any:
        return self._call(self._devices.Get, api.GetDeviceRequest(dev_eui=eui)).device

    def _call(self, method: Any, request: Any) -> Any:
        try:
            return method(request, metadata=self._metadata, timeout=TIMEOUT_S, wait_for_ready=True)
        except grpc.RpcError as error:
            code = error.code()
            if code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED):
                fault = "does not answer"
            elif code in (grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.PERMISSION_DENIED):
                fault = "refused the API token, or no longer has the device"
            else:
                fault = f"answered {code.name}: {error.details()}"
            raise ControllerError(f"ChirpStack at {self._address} {fault}.") from None


def _authorities() -> bytes | None:
    """Those that the broker is checked against. gRPC's own list would ignore SSL_CERT_FILE."""
    bundle = ssl.get_default_verify_paths().cafile
    try:
        return Path(bundle).read_bytes() if bundle else None
    except OSError as error:
        raise ControllerError(
            f"Cannot read the certificates in {bundle}: {error.strerror}."
        ) from None
