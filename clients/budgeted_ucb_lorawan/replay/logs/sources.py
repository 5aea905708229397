"""Where each network server writes an uplink's facts. A source is a row of field names.

A field is a path of keys joined by dots, in which `*` is each item of a list. Alternatives are
separated by spaces, and the first that has a value counts.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from budgeted_ucb_lorawan.rivals import CHIRPSTACK, THINGS_STACK, Rule

Path = tuple[str | int, ...]
Fields = Mapping[str, tuple[Path, ...]]


class Rank(IntEnum):
    """A log may tell of one uplink at several stages. Only its best rank is used."""

    APPLICATION = 0
    GATEWAY = 1
    GUESSED = 2


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    fields: Fields
    marks: tuple[frozenset[str], ...] = ()
    """An event with all the keys of one of these sets is an uplink."""
    adr: Rule | None = None
    rank: Rank = Rank.APPLICATION
    omits_zeros: bool = False
    """As protobuf's JSON does."""
    unnamed_device: str | None = field(default=None, kw_only=True)
    """For a log of one device that never names it."""
    guess: str | None = field(default=None, kw_only=True)
    """Which fields were taken for what, if they were not known beforehand."""


def _row(name: str, marks: str, traits: Mapping[str, Any], /, **fields: str) -> Source:
    paths = {
        role: tuple(tuple(x.split(".")) for x in text.split()) for role, text in fields.items()
    }
    return Source(name, paths, tuple(frozenset(x.split("+")) for x in marks.split()), **traits)


_OF_CHIRPSTACK = {"adr": CHIRPSTACK, "omits_zeros": True}
_OF_THINGS_STACK = {"adr": THINGS_STACK, "omits_zeros": True}
_UP, _AWS = "uplink_message", "WirelessMetadata.LoRaWAN"

SOURCES = (
    _row(
        "ChirpStack 4",
        "deviceInfo+fCnt deviceInfo+rxInfo",
        _OF_CHIRPSTACK,
        device="deviceInfo.devEui",
        name="deviceInfo.deviceName",
        address="devAddr",
        counter="fCnt",
        time="time",
        snr="rxInfo.*.snr",
        rssi="rxInfo.*.rssi",
        sf="txInfo.modulation.lora.spreadingFactor",
        bandwidth="txInfo.modulation.lora.bandwidth",
        frequency="txInfo.frequency",
        region="regionConfigId rxInfo.*.metadata.region_common_name",
        payload="data",
        adr="adr",
        confirmed="confirmed",
    ),
    _row(
        "ChirpStack 3",
        "devEUI+fPort devEUI+fCnt+rxInfo",  # A join has gateways too, and an ack a counter.
        _OF_CHIRPSTACK,
        device="devEUI",
        name="deviceName",
        address="devAddr",
        counter="fCnt",
        time="publishedAt _date time rxInfo.*.time",
        snr="rxInfo.*.loRaSNR",
        rssi="rxInfo.*.rssi",
        sf="txInfo.loRaModulationInfo.spreadingFactor txInfo.dataRate.spreadFactor",
        bandwidth="txInfo.loRaModulationInfo.bandwidth txInfo.dataRate.bandwidth",
        dr="txInfo.dr dr",
        frequency="txInfo.frequency",
        payload="data",
        adr="adr txInfo.adr",
        confirmed="confirmedUplink",
    ),
    _row(
        "The Things Stack",
        f"end_device_ids+{_UP}",
        _OF_THINGS_STACK,
        device="end_device_ids.dev_eui end_device_ids.device_id",  # One activated by hand has none.
        name="end_device_ids.device_id",
        address="end_device_ids.dev_addr",
        counter=f"{_UP}.f_cnt",
        time=f"{_UP}.received_at received_at",
        snr=f"{_UP}.rx_metadata.*.snr",
        rssi=f"{_UP}.rx_metadata.*.rssi",
        sf=f"{_UP}.settings.data_rate.lora.spreading_factor",
        bandwidth=f"{_UP}.settings.data_rate.lora.bandwidth",
        frequency=f"{_UP}.settings.frequency",
        payload=f"{_UP}.frm_payload",
        confirmed=f"{_UP}.confirmed",
        simulated="simulated",
    ),
    _row(
        "The Things Network's version 2",
        "dev_id+counter+metadata",
        {"adr": THINGS_STACK},
        device="hardware_serial dev_id",
        name="dev_id",
        counter="counter",
        time="metadata.time",
        snr="metadata.gateways.*.snr",
        rssi="metadata.gateways.*.rssi",
        sf="metadata.data_rate",
        frequency="metadata.frequency",
        payload="payload_raw",
        confirmed="confirmed",
    ),
    _row(
        "AWS IoT Core",
        "WirelessMetadata",
        {},
        device=f"{_AWS}.DevEui WirelessDeviceId",
        counter=f"{_AWS}.FCnt",
        time=f"{_AWS}.Timestamp",
        snr=f"{_AWS}.Gateways.*.Snr {_AWS}.PublicGateways.*.Snr",
        rssi=f"{_AWS}.Gateways.*.Rssi {_AWS}.PublicGateways.*.Rssi",
        sf=f"{_AWS}.SpreadingFactor",
        bandwidth=f"{_AWS}.Bandwidth",
        dr=f"{_AWS}.DataRate",
        frequency=f"{_AWS}.Frequency",
        payload="PayloadData",
        adr=f"{_AWS}.ADR",
        address=f"{_AWS}.DevAddr",
        kind=f"{_AWS}.MType",
    ),
    _row(
        "Helium",
        "fcnt+hotspots",
        {},
        device="dev_eui id name",
        name="name",
        counter="fcnt",
        time="reported_at",
        snr="hotspots.*.snr",
        rssi="hotspots.*.rssi",
        sf="hotspots.*.spreading",
        frequency="hotspots.*.frequency",
        size="payload_size",
        payload="payload",
        kind="type",  # A join has a counter and hotspots too.
    ),
    _row(
        "a gateway of The Things Stack",
        "payload+settings+rx_metadata",
        _OF_THINGS_STACK | {"rank": Rank.GATEWAY},
        device="payload.mac_payload.f_hdr.dev_addr",
        counter="payload.mac_payload.f_hdr.f_cnt",
        time="received_at",
        snr="rx_metadata.*.snr",
        rssi="rx_metadata.*.rssi",
        sf="settings.data_rate.lora.spreading_factor",
        bandwidth="settings.data_rate.lora.bandwidth",
        frequency="settings.frequency",
        payload="payload.mac_payload.frm_payload",
        adr="payload.mac_payload.f_hdr.f_ctrl.adr",
        kind="payload.m_hdr.m_type",
    ),
    _row(
        "a gateway of ChirpStack",
        "phyPayload+rxInfo",
        _OF_CHIRPSTACK | {"rank": Rank.GATEWAY},
        frame="phyPayload",
        time="rxInfo.gwTime rxInfo.time",
        snr="rxInfo.snr rxInfo.loRaSNR",
        rssi="rxInfo.rssi",
        sf="txInfo.modulation.lora.spreadingFactor txInfo.loRaModulationInfo.spreadingFactor",
        bandwidth="txInfo.modulation.lora.bandwidth txInfo.loRaModulationInfo.bandwidth",
        frequency="txInfo.frequency",
    ),
    _row(
        "a packet forwarder",
        "datr+lsnr+data",
        {"rank": Rank.GATEWAY},
        frame="data",
        time="time",
        snr="lsnr",
        rssi="rssi",
        sf="datr",
        frequency="freq",
    ),
)
