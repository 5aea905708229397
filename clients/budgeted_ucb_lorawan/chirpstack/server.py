"""ChirpStack's gRPC API."""

import ssl
import time
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import grpc
from chirpstack_api import api, common
from google.protobuf.empty_pb2 import Empty

from budgeted_ucb_lorawan.chirpstack.addresses import parse_address
from budgeted_ucb_lorawan.chirpstack.frame_log import parse_frame
from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.chirpstack.variables import PLUGIN_ID
from budgeted_ucb_lorawan.control.commands import Frame
from budgeted_ucb_lorawan.control.uplinks import Uplink

TIMEOUT_S = 5.0
# ChirpStack hands out ten entries a second, oldest first.
FRAME_LOG_TIMEOUT_S = 8.0
PROFILE_KEPT_S = 10.0
PAGE_SIZES = 500, 377, 10_000
# That plugin sends no repeats, knows two regions, and gives full power to devices without a choice.
FIRST_PLUGIN_NAME = "Budgeted UCB"
CHANNEL_OPTIONS = {
    "grpc.enable_http_proxy": 0,
    "grpc.max_reconnect_backoff_ms": 2000,
    # Never idle, so that the connection ends only when the server does.
    "grpc.client_idle_timeout_ms": 2**31 - 1,
}


class Profile(NamedTuple):
    region: str
    mac_version: str
    revision: str
    """Of the Regional Parameters."""
    has_plugin: bool
    has_first_plugin: bool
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
        self._profile_service = api.DeviceProfileServiceStub(self._channel)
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
            profile = self._read_profile(profile_id)
            kept = self._profiles[profile_id] = time.monotonic() + PROFILE_KEPT_S, profile
        return kept[1]

    def plugin_name(self) -> str | None:
        """None if it is not installed. Any valid key may ask, so this also checks the key."""
        algorithms = self._call(self._profile_service.ListAdrAlgorithms, Empty())
        return next((x.name for x in algorithms.result if x.id == PLUGIN_ID), None)

    def has_first_plugin(self) -> bool:
        return self.plugin_name() == FIRST_PLUGIN_NAME

    def variables(self, eui: str) -> Mapping[str, str]:
        return dict(self._device(eui).variables)

    def change_variables(self, eui: str, changes: Mapping[str, str | None]) -> bool:
        """None removes one. Says whether anything differed.

        An update replaces the whole device, so it is read again at the last moment.
        """
        device = self._device(eui)
        if all(device.variables.get(name) == value for name, value in changes.items()):
            return False
        for name, value in changes.items():
            if value is None:
                device.variables.pop(name, None)
            else:
                device.variables[name] = value
        self._call(self._devices.Update, api.UpdateDeviceRequest(device=device))
        return True

    def tenant_ids(self) -> list[str]:
        """Only an admin's key may list them."""
        return [tenant.id for tenant in self._list("Tenant", api.ListTenantsRequest)]

    def device_euis(self, tenant_id: str) -> Iterator[str]:
        for each in self._list("Application", api.ListApplicationsRequest, tenant_id=tenant_id):
            # By name, which is the default, devices that share one could fall between two pages.
            query = {"application_id": each.id, "order_by": "DEV_EUI"}
            yield from (x.dev_eui for x in self._list("Device", api.ListDevicesRequest, **query))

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
                    if (frames_after := frame.frames_after(uplink)) is not None:
                        return None if frames_after else frames
        except grpc.RpcError:
            pass
        finally:
            stream.cancel()
        return None

    def _read_profile(self, profile_id: str) -> Profile:
        request = api.GetDeviceProfileRequest(id=profile_id)
        found = self._call(self._profile_service.Get, request).device_profile
        has_plugin = found.adr_algorithm_id == PLUGIN_ID
        mac_version = _name(common.MacVersion, found.mac_version)
        return Profile(
            region=_name(common.Region, found.region),
            mac_version=mac_version.removeprefix("LORAWAN_").replace("_", "."),
            revision=_name(common.RegParamsRevision, found.reg_params_revision),
            has_plugin=has_plugin,
            has_first_plugin=has_plugin and self.has_first_plugin(),
            uplink_interval_s=found.uplink_interval,
        )

    def _list(self, service: str, request: Any, **filters: str) -> Iterator[Any]:
        method = getattr(api, f"{service}ServiceStub")(self._channel).List
        found: dict[str, Any] = {}
        # Before version 4.12 pages are ordered by name alone, so equal names can fall between two.
        for size in PAGE_SIZES:
            for offset in count(0, size):
                page = self._call(method, request(limit=size, offset=offset, **filters))
                found |= {getattr(each, "dev_eui", None) or each.id: each for each in page.result}
                if len(page.result) < size:
                    break
            if len(found) >= page.total_count:
                break
        return iter(found.values())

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
                fault = "refused the API token, or no longer has what was asked for"
            else:
                fault = f"answered {code.name}: {error.details()}"
            raise ControllerError(f"ChirpStack at {self._address} {fault}.") from None


def _name(enumeration: Any, number: int) -> str:
    """A newer server may have values that this library lacks."""
    return str(enumeration.Name(number) if number in enumeration.values() else number)


def _authorities() -> bytes | None:
    """Those that the broker is checked against. gRPC's own list would ignore SSL_CERT_FILE."""
    bundle = ssl.get_default_verify_paths().cafile
    try:
        return Path(bundle).read_bytes() if bundle else None
    except OSError as error:
        raise ControllerError(
            f"Cannot read the certificates in {bundle}: {error.strerror}."
        ) from None
