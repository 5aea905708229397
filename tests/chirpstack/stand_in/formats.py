"""Events and entries of the frame log, in ChirpStack's JSON."""

import json
import time
import uuid

from chirpstack_api import api, integration
from google.protobuf.json_format import MessageToDict

from tests.chirpstack import frames
from tests.chirpstack.device import TAKES_CHANNELS, TAKES_POWER, TAKES_RATE

ANSWER_BITS = {"ch_mask_ack": TAKES_CHANNELS, "dr_ack": TAKES_RATE, "tx_power_ack": TAKES_POWER}
FLAG_BITS = {"adr": frames.ADR, "adr_ack_req": frames.ADR_ACK_REQ, "ack": frames.ACK}


def up_event(info, address, frame, rate, heard, region_id):
    event = integration.UplinkEvent(
        deduplication_id=str(uuid.uuid4()),
        device_info=info,
        dev_addr=address,
        adr=bool(frame.flags & frames.ADR),
        dr=rate,
        f_cnt=frame.counter,
        f_port=frames.PORT,
        confirmed=frame.is_confirmed,
        data=bytes(frame.size),
        rx_info=[heard.rx_info],
        tx_info=heard.tx_info,
        region_config_id=region_id,
    )
    event.rx_info[0].ns_time.GetCurrentTime()
    event.rx_info[0].location.SetInParent()
    return _encode(event)


def retry_event(info, frame):
    context = {"deduplication_id": str(uuid.uuid4()), "f_cnt_up": str(frame.counter)}
    event = integration.LogEvent(
        device_info=info,
        level="WARNING",
        code="UPLINK_F_CNT_RETRANSMISSION",
        description="This frame was heard before.",
        context=context,
    )
    return _encode(event)


def logged_uplink(address, frame, heard):
    status = frame.link_adr_status
    commands = [] if status is None else [{"LinkADRAns": _bits(status, ANSWER_BITS)}]
    header = _header(address, frame.flags, frame.counter, commands)
    radio = {"rx_info": [MessageToDict(heard.rx_info)], "tx_info": MessageToDict(heard.tx_info)}
    return _entry("ConfirmedDataUp" if frame.is_confirmed else "UnconfirmedDataUp", header, radio)


def logged_downlink(address, counter, is_ack, setting):
    commands = []
    if setting:
        rate, power_index, repeats = setting
        request = {"dr": rate, "tx_power": power_index, "redundancy": {"nb_rep": repeats}}
        commands.append({"LinkADRReq": request})
    header = _header(address, frames.ADR | frames.ACK * is_ack, counter, commands)
    return _entry("UnconfirmedDataDown", header, {"tx_info": {}})


def logged_join():
    return [
        _entry("JoinRequest", {"dev_nonce": 0}, {"rx_info": [], "tx_info": {}}),
        _entry("JoinAccept", {"rx_delay": 1}, {"tx_info": {}}),
    ]


def _encode(event):
    """Only the event's own fields, and not the radio's, are written when they are zero."""
    event.time.GetCurrentTime()
    whole = MessageToDict(event, always_print_fields_with_no_presence=True)
    radio = {k: v for k, v in MessageToDict(event).items() if k in ("rxInfo", "txInfo")}
    order = [field.json_name for field in event.DESCRIPTOR.fields if field.json_name in whole]
    return json.dumps(dict.fromkeys(order) | whole | radio, separators=(",", ":"))


def _bits(value, bits):
    return {name: bool(value & bit) for name, bit in bits.items()}


def _header(address, flags, counter, commands):
    control = _bits(flags, FLAG_BITS)
    return {"fhdr": {"devaddr": address, "f_ctrl": control, "f_cnt": counter, "f_opts": commands}}


def _entry(kind, payload, radio):
    body = {"phy_payload": {"mhdr": {"f_type": kind}, "payload": payload}, **radio}
    entry = api.LogItem(description=kind, body=json.dumps(body))
    entry.time.FromNanoseconds(time.time_ns())
    return entry
