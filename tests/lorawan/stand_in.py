"""Events as ChirpStack publishes them, and the few calls of its API that the controller makes."""

import json
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import grpc
from chirpstack_api import api, integration
from google.protobuf.empty_pb2 import Empty

from tests.support.machine import free_port

TOKEN = "a-secret-token"
EUI = "00000000000000a1"
SELECTED = {"budgeted_ucb": "on"}


def up_event(f_cnt, eui=EUI, snr=10, tags=SELECTED, profile="EU868", size=10, at_s=None, **fields):
    event = integration.UplinkEvent(
        **{"dev_addr": "01020304", "adr": True, "dr": 5, **fields},
        deduplication_id=str(uuid.uuid4()),
        device_info={
            "dev_eui": eui,
            "device_name": "Pump 7",
            "tags": tags,
            "device_profile_id": profile,
            "device_profile_name": f"{profile} sensors",
        },
        f_cnt=f_cnt,
        data=bytes(size),
        rx_info=[{"snr": snr}],
        tx_info={"frequency": 868_100_000},
    )
    event.time.FromNanoseconds(time.time_ns() if at_s is None else at_s * 10**9)
    return event


def logged(f_cnt, *commands, up=True, dev_addr="01020304"):
    """An entry of the frame log."""
    header = {"devaddr": dev_addr, "f_cnt": f_cnt, "f_opts": commands}
    entry = {"phy_payload": {"payload": {"fhdr": header, "frm_payload": "00"}}, "tx_info": {}}
    return json.dumps(entry | ({"rx_info": []} if up else {}))


def request(dr, power_index, transmissions=1):
    command = {"dr": dr, "tx_power": power_index, "redundancy": {"nb_rep": transmissions}}
    return logged(0, "DevStatusReq", {"LinkADRReq": command}, up=False)


def answer(f_cnt, accepted=True):
    acks = {"ch_mask_ack": True, "dr_ack": True, "tx_power_ack": accepted}
    return logged(f_cnt, {"LinkADRAns": acks})


def check_token(context):
    if ("authorization", f"Bearer {TOKEN}") not in context.invocation_metadata():
        context.abort(grpc.StatusCode.UNAUTHENTICATED, "")


class Profiles(api.DeviceProfileServiceServicer):
    """A profile's id is its region, and then any ADR algorithm other than the plugin."""

    def __init__(self, plugin_name):
        self._plugin = {"id": "budgeted_ucb", "name": plugin_name}

    def ListAdrAlgorithms(self, request, context):  # noqa: N802
        check_token(context)
        return api.ListDeviceProfileAdrAlgorithmsResponse(result=[self._plugin])

    def Get(self, request, context):  # noqa: N802
        region, _, algorithm = request.id.partition(" ")
        profile = {"name": f"{request.id} sensors", "region": region}
        profile |= {"adr_algorithm_id": algorithm or "budgeted_ucb"}
        usual = {"uplink_interval": 600, "mac_version": "LORAWAN_1_0_3"}
        return api.GetDeviceProfileResponse(device_profile=profile | usual)


class StandIn(api.DeviceServiceServicer):
    def __init__(self, credentials=None, plugin_name="Budgeted UCB, version 3"):
        self._profiles = Profiles(plugin_name)
        self._credentials = credentials or grpc.insecure_server_credentials()
        self.port, self.devices, self.updates = free_port(), {}, []
        self.start()

    def start(self):
        self._server = grpc.server(ThreadPoolExecutor(4))
        api.add_DeviceServiceServicer_to_server(self, self._server)
        api.add_DeviceProfileServiceServicer_to_server(self._profiles, self._server)
        self._server.add_secure_port(f"127.0.0.1:{self.port}", self._credentials)
        self._server.start()

    def close(self):
        self._server.stop(None).wait()

    def choice(self, eui):
        return json.loads(self.devices[eui].variables["budgeted_ucb"])

    def Get(self, request, context):  # noqa: N802
        check_token(context)
        new = api.Device(dev_eui=request.dev_eui, name="pump", variables={"theirs": "kept"})
        return api.GetDeviceResponse(device=self.devices.setdefault(request.dev_eui, new))

    def Update(self, request, context):  # noqa: N802
        self.devices[request.device.dev_eui] = request.device
        self.updates.append(request.device.dev_eui)
        return Empty()
