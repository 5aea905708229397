"""ChirpStack's gRPC API."""

import ssl
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import grpc
from chirpstack_api import api, common
from google.protobuf.empty_pb2 import Empty

from budgeted_ucb_lorawan.chirpstack.addresses import parse_address
from budgeted_ucb_lorawan.chirpstack.frame_log import parse_frame
from budgeted_ucb_lorawan.chirpstack.options import (
    ControllerError,
    GoneError,
    ReadOnlyKeyError,
    UnreachableError,
)
from budgeted_ucb_lorawan.chirpstack.variables import PLUGIN_ID
from budgeted_ucb_lorawan.control.commands import Frame
from budgeted_ucb_lorawan.control.uplinks import Uplink

TIMEOUT_S = 5.0
# ChirpStack hands out ten entries a second, oldest first.
FRAME_LOG_TIMEOUT_S = 15.0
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
    uses_plugin: bool
    uplink_interval_s: int
    name: str
    tags: Mapping[str, str]


class Record(NamedTuple):
    """A device, as ChirpStack stores it."""

    eui: str
    profile_id: str
    tags: Mapping[str, str]
    variables: Mapping[str, str]
    last_seen_s: int
    """0 if it has never been heard."""


class Change(NamedTuple):
    was_needed: bool
    variables: Mapping[str, str]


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

    def close(self) -> None:
        """Ends the calls that are under way."""
        self._channel.close()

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
        request = api.GetDeviceProfileRequest(id=profile_id)
        found = self._call(self._profile_service.Get, request).device_profile
        mac_version = _name(common.MacVersion, found.mac_version)
        return Profile(
            region=_name(common.Region, found.region),
            mac_version=mac_version.removeprefix("LORAWAN_").replace("_", "."),
            revision=_name(common.RegParamsRevision, found.reg_params_revision),
            uses_plugin=found.adr_algorithm_id == PLUGIN_ID,
            uplink_interval_s=found.uplink_interval,
            name=found.name,
            tags=dict(found.tags),
        )

    def plugin_name(self) -> str | None:
        """None if it is not installed. Any valid key may ask, so this also checks the key."""
        try:
            algorithms = self._call(self._profile_service.ListAdrAlgorithms, Empty())
        except GoneError:
            raise UnreachableError(
                f"ChirpStack at {self._address} refused the API token. "
                "Put a valid API key in BUDGETED_UCB_CHIRPSTACK_TOKEN."
            ) from None
        return next((x.name for x in algorithms.result if x.id == PLUGIN_ID), None)

    def record(self, eui: str) -> Record:
        reply = self._get(eui)
        found, seen_s = reply.device, reply.last_seen_at.seconds
        return Record(eui, found.device_profile_id, dict(found.tags), dict(found.variables), seen_s)

    def change_variables(self, eui: str, changes: Mapping[str, str | None]) -> Change:
        """None removes one.

        An update replaces the whole device, so it is read again at the last moment.
        """
        device = self._get(eui).device
        if all(device.variables.get(name) == value for name, value in changes.items()):
            return Change(False, dict(device.variables))
        for name, value in changes.items():
            if value is None:
                device.variables.pop(name, None)
            else:
                device.variables[name] = value
        self._update(device)
        return Change(True, dict(device.variables))

    def try_writing(self, eui: str) -> None:
        """Changes nothing: ChirpStack checks the key first, and then refuses an empty name."""
        device = self._get(eui).device
        device.name = ""
        with suppress(_InvalidError):
            self._update(device)

    def applications(self, tenant_ids: Sequence[str]) -> list[str]:
        """The ids of these tenants' applications, or else of all."""
        self.plugin_name()  # Tells a wrong key from one that belongs to a tenant.
        try:
            tenant_ids = tenant_ids or [x.id for x in self._list("Tenant", api.ListTenantsRequest)]
        except GoneError as error:
            raise ControllerError(f"{error} A tenant's key needs --tenant with its id.") from None
        listing = partial(self._list, "Application", api.ListApplicationsRequest)
        return [each.id for tenant_id in tenant_ids for each in listing(tenant_id=tenant_id)]

    def application_tags(self, application_id: str) -> Mapping[str, str]:
        get = api.ApplicationServiceStub(self._channel).Get
        return dict(self._call(get, api.GetApplicationRequest(id=application_id)).application.tags)

    def device_euis(self, application_id: str) -> list[str]:
        # By name, which is the default, devices that share one could fall between two pages.
        query = {"application_id": application_id, "order_by": "DEV_EUI"}
        return [each.dev_eui for each in self._list("Device", api.ListDevicesRequest, **query)]

    def frames_until(self, uplink: Uplink) -> list[Frame] | None:
        """The device's logged frames, ending with this one. None if the log does not reach it.

        They are empty if the log has moved past it.
        """
        frames = []
        with closing(self._frame_log(uplink.eui)) as entries:
            for entry in entries:
                if frame := parse_frame(entry.body):
                    frames.append(frame)
                    if (frames_after := frame.frames_after(uplink)) is not None:
                        return [] if frames_after else frames
        return None

    def logs_frame_since(self, eui: str, time_s: int) -> bool:
        with closing(self._frame_log(eui)) as entries:
            return any(entry.time.seconds >= time_s for entry in entries)

    def _frame_log(self, eui: str) -> Generator[Any, None, None]:
        """It has no end of its own, and waits for new frames until the time is up."""
        stream = api.InternalServiceStub(self._channel).StreamDeviceFrames(
            api.StreamDeviceFramesRequest(dev_eui=eui),
            metadata=self._metadata,
            timeout=FRAME_LOG_TIMEOUT_S,
        )
        try:
            with suppress(grpc.RpcError):
                yield from stream
        finally:
            stream.cancel()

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

    def _get(self, eui: str) -> Any:
        return self._call(self._devices.Get, api.GetDeviceRequest(dev_eui=eui))

    def _update(self, device: Any) -> None:
        try:
            self._call(self._devices.Update, api.UpdateDeviceRequest(device=device))
        except GoneError:
            self._get(device.dev_eui)  # It may have been deleted just now.
            raise ReadOnlyKeyError from None

    def _call(self, method: Any, request: Any) -> Any:
        try:
            return method(request, metadata=self._metadata, timeout=TIMEOUT_S, wait_for_ready=True)
        except grpc.RpcError as error:
            code, where = error.code().name, f"ChirpStack at {self._address}"
            if code in ("UNAVAILABLE", "DEADLINE_EXCEEDED"):
                raise UnreachableError(f"{where} does not answer.") from None
            if code in ("UNAUTHENTICATED", "PERMISSION_DENIED", "NOT_FOUND"):
                raise GoneError(
                    f"{where} refused the API token, or no longer has what was asked for."
                ) from None
            kind = _InvalidError if code == "INVALID_ARGUMENT" else ControllerError
            raise kind(f"{where} answered {code}: {error.details()}.") from None


class _InvalidError(ControllerError):
    pass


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
