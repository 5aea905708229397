"""Works out a source's row from the names in a table's header, or in an unknown event."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from budgeted_ucb_lorawan.replay.logs.sources import Fields, Path
from budgeted_ucb_lorawan.replay.logs.values import name as shown

# A name matches if it ends in one of these, whatever its case, separators and unit. The earlier
# one wins, and one that starts with `=` must be the whole name.
NAMES = {
    "counter": "fullfcnt fcntup fcnt framecounter framecount fcount uplinkcounter counterup seqno "
    "seqnum sequencenumber sequence seq counter packetnumber =cnt =count =frame",
    "snr": "snr lsnr signaltonoiseratio signaltonoise",
    "rssi": "rssi",
    "device": "deveui deviceeui hardwareserial =eui deviceid devid nodeid devicename devaddr "
    "deviceaddress nodeaddr =device =node =sensor sensorid meterid serialnumber =serial "
    "=macaddress =mac",
    "address": "devaddr deviceaddress",
    "gateway": "gatewayid gatewayeui gwid gweui gtwid =gateway =gw",
    "name": "devicename deviceid devid =name",
    "time": "receivedat publishedat reportedat datetime =time timestamp time =date =ts",
    "sf": "spreadingfactor spreadfactor spfact sf spreading",
    "dr": "datarate datarateindex datr dr",
    "bandwidth": "bandwidth bw",
    "frequency": "frequency freq",
    "size": "payloadsize payloadlength =size =length",
    "payload": "frmpayload payloadraw payloaddata payloadhex =data",
    "adr": "=adr",
    "confirmed": "=confirmed",
    "kind": "=direction mtype =messagetype =type",
}
NEEDED = {"counter": "a frame counter", "snr": "an SNR"}
SHOWN = {
    "device": "device",
    "counter": "counter",
    "snr": "SNR",
    "sf": "spreading factor",
    "dr": "data rate",
    "time": "time",
}
UNITS = frozenset({"db", "dbm", "hz", "khz", "mhz", "utc", "ms", "bytes", "value"})
# Words of another party's fields, or of the sensor's own readings.
FOREIGN = frozenset({"down", "downlink", "object", "decoded", "fields", "required", "fine"})
NOT_THE_DEVICE = frozenset({"gateway", "gw", "gtw", "hotspot", "application", "app", "profile"})
DEEPEST, ITEMS_SEEN = 8, 3


class Leaf(NamedTuple):
    path: Path
    words: tuple[str, ...]


def words(name: str) -> tuple[str, ...]:
    found = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name[:200])
    text = " ".join(found).lower().replace("d bm", "dbm").replace("d b", "db").split()
    while len(text) > 1 and text[-1] in UNITS:
        text.pop()
    return tuple(text)


def leaves(node: Any, path: Path = (), above: tuple[str, ...] = ()) -> Iterator[Leaf]:
    if len(path) > DEEPEST:
        return
    if isinstance(node, dict):
        for key, value in node.items():
            yield from leaves(value, (*path, str(key)), above + words(str(key)))
    elif isinstance(node, list):
        for item in node[:ITEMS_SEEN]:
            if isinstance(item, dict):
                yield from leaves(item, (*path, "*"), above)
    elif node is not None:
        yield Leaf(path, above)


def guess_fields(found: Sequence[Leaf]) -> Fields:
    own = [leaf for leaf in dict.fromkeys(found) if FOREIGN.isdisjoint(leaf.words)]
    fields = {role: matches for role in NAMES if (matches := _matches(own, role))}
    # Each gateway may have columns of its own. Its RSSI is the one named most like its SNR.
    if (snrs := fields.get("snr")) and (rssis := fields.get("rssi")):
        fields["rssi"] = [max(rssis, key=lambda rssi: _likeness(snr, rssi)) for snr in snrs]
    return {
        role: tuple(leaf.path for leaf in (matches if role in ("snr", "rssi") else matches[:1]))
        for role, matches in fields.items()
    }


def described(names: Mapping[str, str]) -> str:
    """`names` has the field that was taken for each role."""
    return ", ".join(
        f"{shown(names[role])} as the {x}" for role, x in SHOWN.items() if role in names
    )


def lacking(fields: Fields) -> str:
    return " and ".join(wording for role, wording in NEEDED.items() if role not in fields)


def _matches(found: Sequence[Leaf], role: str) -> list[Leaf]:
    """The leaves that match the role's best name, shortest first."""
    if role in ("device", "name"):
        found = [leaf for leaf in found if NOT_THE_DEVICE.isdisjoint(leaf.words)]
    for name in NAMES[role].split():
        if matches := [leaf for leaf in found if _is_named(leaf, name)]:
            return sorted(matches, key=lambda leaf: len(leaf.words))
    return []


def _is_named(leaf: Leaf, name: str) -> bool:
    own = leaf.words[:-1] if len(leaf.words) > 1 and leaf.words[-1].isdigit() else leaf.words
    if name.startswith("="):
        key = leaf.path[-1]
        return name[1:] == "".join(words(key) if isinstance(key, str) else own)
    return any(name == "".join(own[start:]) for start in range(max(len(own) - 4, 0), len(own)))


def _likeness(snr: Leaf, rssi: Leaf) -> tuple[int, int]:
    return len(set(snr.words) & set(rssi.words)), -len(rssi.words)
