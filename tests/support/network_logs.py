"""Uplink events as each network server writes them, with zeros left out where it does that."""

import json
from base64 import b64encode
from datetime import UTC, datetime

EUI = "00800000a0001234"


def _stamp(second):
    return f"{datetime.fromtimestamp(1_700_000_000 + second, UTC):%Y-%m-%dT%H:%M:%S}.123456789Z"


def _lean(**fields):
    return {key: value for key, value in fields.items() if value}


def _times(key, counter, second):
    """`second=False` gives none."""
    return {} if second is False else {key: _stamp(600 * counter if second is None else second)}


def chirpstack_4(counter, snr=5, sf=7, *, eui=EUI, second=None, rssi=-110, payload=10):
    return _times("time", counter, second) | _lean(
        deviceInfo={"devEui": eui, "tags": {"note": "a {brace"}},
        fCnt=counter,
        data=b64encode(bytes(payload)).decode(),
        rxInfo=[_lean(gatewayId="a", rssi=-120, snr=snr - 3), _lean(rssi=rssi, snr=snr)],
        txInfo={"modulation": {"lora": {"bandwidth": 125_000, "spreadingFactor": sf}}},
    )


def chirpstack_3(counter, snr=5, sf=7, *, eui=EUI, second=None, rssi=-110, payload=10):
    gateway = {"gatewayID": "a", "rssi": rssi, "loRaSNR": snr} | _times("time", counter, second)
    return {
        "devEUI": eui,
        "rxInfo": [gateway | {"loRaSNR": snr - 3}, gateway],
        "txInfo": {"frequency": 868_100_000, "dr": 12 - sf},
        "fCnt": counter,
        "data": b64encode(bytes(payload)).decode(),
    }


def things_stack(counter, snr=5, sf=7, *, eui=EUI, second=None, rssi=-110, payload=10):
    return _times("received_at", counter, second) | {
        "end_device_ids": {"device_id": "pump", "dev_eui": eui.upper()},
        "uplink_message": _lean(
            f_cnt=counter,
            frm_payload=b64encode(bytes(payload)).decode(),
            rx_metadata=[_lean(rssi=rssi, snr=snr)],
            settings={"data_rate": {"lora": {"bandwidth": 125_000, "spreading_factor": sf}}},
        ),
    }


def lines(events):
    return "".join(json.dumps(event) + "\n" for event in events)
