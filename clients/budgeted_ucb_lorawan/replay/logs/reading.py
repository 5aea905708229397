"""Reads a log's files into one compact row for each uplink."""

import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from math import log10, nan
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from budgeted_ucb_io import terminal
from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables import archives
from budgeted_ucb_io.tables.expansion import ExpansionError
from budgeted_ucb_io.tables.text_files import Advance, CutShortError, TextFile
from budgeted_ucb_lorawan.radio.airtime import LARGEST_PAYLOAD_BYTES
from budgeted_ucb_lorawan.radio.regions import (
    NARROW_HZ,
    REGIONS,
    Region,
    UnsupportedRegionError,
    region_named,
)
from budgeted_ucb_lorawan.replay.logs import csv_events, json_events, times, uplinks, values
from budgeted_ucb_lorawan.replay.logs.csv_events import Columns
from budgeted_ucb_lorawan.replay.logs.json_stream import is_json
from budgeted_ucb_lorawan.replay.logs.sources import Rank, Source
from budgeted_ucb_lorawan.replay.options import LogOptions

Rows = NDArray[np.void]
_FIELDS = {
    "device": "I",
    "counter": "I",
    "time_s": "d",
    "month_first_time_s": "d",
    "fingerprint": "q",
    "snr_db": "f",
    "true_snr_db": "f",
    "sf": "B",
    "bandwidth_khz": "H",
    "region": "B",
    "payload_bytes": "B",
    "address": "I",
    "is_confirmed": "?",
    "is_adr_off": "?",
}
ROW = np.dtype(list(_FIELDS.items()))
PACKED = struct.Struct("=" + "".join(_FIELDS.values()))
REGION_CODES: list[Region | None] = [None, *REGIONS.values()]

# From here up a gateway's SNR understates a frame, and its RSSI says more.
SATURATING_SNR_DB = 8
# Thermal noise, a noise figure of 6 dB, and 7 dB to spare.
NARROW_NOISE_DBM = -110
USUAL_PAYLOAD_BYTES = 10
# The longest whole frame that any region allows at a spreading factor.
LONGEST_FRAME_BYTES = {12: 64, 11: 64, 10: 128, 9: 128}

OTHER = "events other than uplinks"
DAMAGED = "damaged events or rows, or lines that are neither"
MALFORMED = "uplinks with a field missing or of the wrong kind"
CUT = "last event, which is cut short"


class NetworkLog:
    def __init__(self, columns: Columns | None = None, region: Region | None = None) -> None:
        self.sources: Counter[Source] = Counter()
        """How many uplinks each wrote."""
        self.left_out: Counter[str] = Counter()
        self.unreadable = 0
        """Rows and events that may have been uplinks, and so leave gaps in the counters."""
        self.unread: list[str] = []
        """Why each file that gave no uplink did not."""
        self.first_fault: str | None = None
        """What was wrong with the first uplink that had a wrong value."""
        self.names: dict[str, str] = {}
        self.is_cut = self.lacks_payloads = self.has_impossible_sizes = False
        self._columns, self._region = columns or {}, region
        self._finder = json_events.EventFinder()
        self._numbers: dict[str, int] = {}
        self._packed = bytearray()

    def read_all(self, paths: Sequence[Path], advance: Advance | None = None) -> None:
        """Files and archives. One that cannot be read is passed over, if another can."""
        for path in paths:
            for open_file in archives.openers(path):
                try:
                    with closing(open_file()) as file:
                        self.read(file, advance)
                except ExpansionError:
                    raise
                except InputError as error:
                    self.unread.append(str(error))
                except archives.DAMAGE as error:
                    raise archives.damaged(path, error) from None

    def read(self, file: TextFile, advance: Advance | None = None) -> None:
        if is_table(file, self._columns):
            self._read_table(file, advance)
        else:
            self._read_json(file, advance)

    def finish(self, title: str) -> None:
        if not self._packed:
            raise InputError(self.unread[0] if self.unread else self._nothing_in(title))
        self.rows["time_s"] = times.likelier(self.rows["time_s"], self.rows["month_first_time_s"])
        if self.has_impossible_sizes:  # They are in another unit, so none is used.
            self.rows["payload_bytes"], self.lacks_payloads = USUAL_PAYLOAD_BYTES, True

    @property
    def rows(self) -> Rows:
        return np.frombuffer(self._packed, ROW)

    def devices(self) -> Iterator[tuple[str, Rows]]:
        """By id. Each one's uplinks are in the order that they were read."""
        rows = self.rows
        order = np.argsort(rows["device"], kind="stable").astype(np.uint32)
        bounds = np.append(0, np.bincount(rows["device"]).cumsum())
        for device in sorted(self._numbers):
            number = self._numbers[device]
            yield device, rows[order[bounds[number] : bounds[number + 1]]]

    def _read_table(self, file: TextFile, advance: Advance | None) -> None:
        table, source = csv_events.open_table(file, self._columns, advance)
        try:
            for _, cells in table.rows(skip=lambda: self._leave_out(DAMAGED)):
                self._take(source, cells, hash(tuple(cells)))
        except CutShortError:
            self.is_cut = True

    def _read_json(self, file: TextFile, advance: Advance | None) -> None:
        stream, ends_in_damage = json_events.stream_of(file, advance), False
        for value, text, is_within_damage, wordy_lines in stream:
            self.left_out[DAMAGED] += 0 if ends_in_damage else wordy_lines
            events = self._finder.events_in(value) if value else []
            for place, (source, event) in enumerate(events):
                self._take(source, event, hash((text, place)))
            # The sound objects within a damaged one are not events of their own.
            if events or not is_within_damage:
                ends_in_damage = value is None
                self.left_out[DAMAGED if ends_in_damage else OTHER] += not events
                self.unreadable += ends_in_damage
        if ends_in_damage:
            self.unreadable -= 1
            self.left_out.update({DAMAGED: -1, CUT: 1})
        self.is_cut |= stream.is_cut

    def _take(self, source: Source, event: Any, fingerprint: int) -> None:
        try:
            if (uplink := uplinks.read_uplink(event, source, self._region)) is None:
                self.left_out[OTHER] += 1
                return
            facts = uplink.counter, *times.readings_s(uplink.time), fingerprint, *_radio(uplink)
            PACKED.pack(0, *facts)
        except (*values.MALFORMED, struct.error) as error:
            self._leave_out(MALFORMED)
            if isinstance(error, ValueError):
                self.first_fault = self.first_fault or values.name(error)
            return
        if source.rank < self._finder.worst_rank:
            self._drop_worse_ranks(source.rank)
        if uplink.device not in self._numbers:
            self._numbers[uplink.device] = len(self._numbers)
            self.names[uplink.device] = values.name(uplink.name)
        self._packed += PACKED.pack(self._numbers[uplink.device], *facts)
        self.sources[source] += 1
        self.lacks_payloads |= uplink.payload_bytes is None
        if not source.marks and "size" in source.fields:
            longest = LONGEST_FRAME_BYTES.get(uplink.sf, 255)
            self.has_impossible_sizes |= (uplink.payload_bytes or 0) > longest

    def _leave_out(self, why: str) -> None:
        self.left_out[why] += 1
        self.unreadable += 1

    def _drop_worse_ranks(self, rank: Rank) -> None:
        self._finder.worst_rank = rank
        self.left_out[OTHER] += self.sources.total()
        self.lacks_payloads = self.has_impossible_sizes = False
        for kept in (self.sources, self.names, self._numbers, self._packed):
            kept.clear()

    def _nothing_in(self, title: str) -> str:
        counts = "; ".join(f"{why}: {count:,}" for why, count in (+self.left_out).items())
        first = self._finder.first_unknown
        return (
            f"{title} has no uplink that can be read{f' ({counts})' if counts else ''}."
            f"{f' Its first object {first}.' if first else ''}"
            f"{f' In the first faulty one, {self.first_fault}.' if self.first_fault else ''}"
        )


def read_log(file: TextFile | None, options: LogOptions) -> NetworkLog:
    """`file` is the log if it is a single file, which is then open already."""
    try:
        region = None if options.region is None else region_named(options.region)
    except UnsupportedRegionError as error:
        raise InputError(str(error)) from None
    log, paths = NetworkLog(options.columns, region), archives.files_under(options.log_files)
    with terminal.reading_bar(*paths) as advance:
        if file:
            log.read(file, advance)
        else:
            log.read_all(paths, advance)
    log.finish(options.title)
    return log


def is_table(file: TextFile, columns: Columns) -> bool:
    """Asked of a file that is known to be a log of uplinks."""
    if columns:
        return True
    if file.opening.lstrip()[:1] == "{" and is_json(file.opening):
        return False
    if json_events.opens_with_uplinks(file):
        return False
    return bool(csv_events.find_header(file, columns)) or not is_json(file.opening)


def _radio(uplink: uplinks.Uplink) -> tuple[float, float, int, int, int, int, int, bool, bool]:
    """Without an SNR or a LoRa rate, a frame is still not a lost one."""
    size = USUAL_PAYLOAD_BYTES if uplink.payload_bytes is None else uplink.payload_bytes
    size = min(size, LARGEST_PAYLOAD_BYTES)
    rest = REGION_CODES.index(uplink.region), size, uplink.address, *uplink.flags
    if not uplink.signals or uplink.sf == uplinks.NOT_LORA:
        return nan, nan, uplinks.NOT_LORA, 0, *rest
    snr_db = true_snr_db = max(snr_db for snr_db, _ in uplink.signals)
    is_rate = uplink.sf == uplinks.UNKNOWN_SF or 5 <= uplink.sf <= 12
    if not (-50 < snr_db < 50 and is_rate and 7_000 < uplink.bandwidth_hz < 2_000_000):
        raise ValueError(f"an SNR of {snr_db:g} dB at SF{uplink.sf} cannot be")
    noise_dbm = NARROW_NOISE_DBM + 10 * log10(uplink.bandwidth_hz / NARROW_HZ)
    for own_db, rssi_dbm in uplink.signals:
        if own_db >= SATURATING_SNR_DB and true_snr_db < rssi_dbm - noise_dbm and rssi_dbm < 0:
            true_snr_db = rssi_dbm - noise_dbm
    return snr_db, true_snr_db, uplink.sf, round(uplink.bandwidth_hz / 1000), *rest
