"""The answers that the controller relies on. Passing on both shows that the stand-in is true."""

import json
from contextlib import closing
from itertools import islice

import grpc
import pytest
from chirpstack_api import api

from tests.chirpstack.controller import PLUGIN
from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import steady
from tests.support.machine import PATIENCE_S

pytestmark = pytest.mark.slow


@pytest.fixture
def channel(network):
    with closing(
        grpc.insecure_channel(network.server.address, [("grpc.enable_http_proxy", 0)])
    ) as x:
        yield x


def with_key(token):
    return {"metadata": [("authorization", f"Bearer {token}")], "timeout": PATIENCE_S}


def test_each_kind_of_key_gets_these_answers(network, channel):
    console, devices = network.console, api.DeviceServiceStub(channel)
    device, deleted = (network.add(EndDevice(steady(20))) for _ in range(2))
    network.delete(deleted)
    record, nameless = (console.read(device).device for _ in range(2))
    nameless.name = ""
    calls = [
        (devices.Get, api.GetDeviceRequest(dev_eui=device.eui)),
        (devices.Get, api.GetDeviceRequest(dev_eui=deleted.eui)),
        (devices.Update, api.UpdateDeviceRequest(device=record)),
        (devices.Update, api.UpdateDeviceRequest(device=nameless)),
        (devices.List, api.ListDevicesRequest(application_id=console.application, limit=1)),
        (api.TenantServiceStub(channel).List, api.ListTenantsRequest(limit=1)),
    ]

    def answer(method, request, token):
        try:
            method(request, **with_key(token))
        except grpc.RpcError as error:
            return error.code().name
        return "OK"

    def answers(token):
        return [answer(*call, token) for call in calls]

    no, invalid = "UNAUTHENTICATED", "INVALID_ARGUMENT"
    assert answers(console.add_key()) == ["OK", "NOT_FOUND", "OK", invalid, "OK", "OK"]
    assert answers(console.add_key(is_read_only=True)) == ["OK", "NOT_FOUND", no, no, "OK", "OK"]
    assert answers(console.add_key(console.tenant)) == ["OK", no, "OK", invalid, "OK", no]
    assert answers(console.add_key(console.add_tenant())) == answers("wrong") == [no] * 6
    assert console.read(device).device == record


def test_an_event_has_these_fields_and_the_nearest_tag_wins(network):
    console = network.console
    application = console.add_application(console.tenant, tags=dict.fromkeys("abc", "application"))
    profile = console.add_profile("EU868", PLUGIN, tags=dict.fromkeys("bc", "profile"))
    device = EndDevice(steady(20))
    network.add_with(device, profile, application_id=application, tags={"c": "device"})
    network.play_round([device])
    topic, payload = network.gateway.events[device.eui]
    event = json.loads(payload)
    assert topic == f"application/{application}/device/{device.eui}/event/up"
    assert event["deviceInfo"]["tags"] == {"a": "application", "b": "profile", "c": "device"}
    assert event["deviceInfo"]["tenantId"] == console.tenant
    assert " ".join(sorted(event)) == (
        "adr confirmed data deduplicationId devAddr deviceInfo dr fCnt fPort regionConfigId rxInfo "
        "time txInfo"
    )
    reception = " ".join(sorted(event["rxInfo"][0]))
    assert reception == "context crcStatus gatewayId location nsTime rssi snr uplinkId"


def test_the_frame_log_has_the_join_and_no_retries(network, channel):
    device = network.add(EndDevice(steady(20), confirms=True))
    network.play_round([device])
    network.retry(device)
    network.play_round([device])
    request = api.StreamDeviceFramesRequest(dev_eui=device.eui)
    log = api.InternalServiceStub(channel).StreamDeviceFrames(
        request, **with_key(network.server.token)
    )
    kinds = [entry.description for entry in islice(log, 6)]
    log.cancel()
    assert kinds == ["JoinRequest", "JoinAccept", *["ConfirmedDataUp", "UnconfirmedDataDown"] * 2]
