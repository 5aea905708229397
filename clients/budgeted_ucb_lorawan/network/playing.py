"""Plays a network from its first frame to its last. Each device is a generator of waiting times."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from random import Random
from typing import NamedTuple

from budgeted_ucb_lorawan.network.air import Air, Outage, Transmission
from budgeted_ucb_lorawan.network.devices import Device, Plan, Sent
from budgeted_ucb_lorawan.network.server import Answerer, Heard, Session
from budgeted_ucb_lorawan.radio.airtime import airtime_s
from budgeted_ucb_lorawan.radio.ladder import Ladder, Setting
from budgeted_ucb_lorawan.radio.regions import snr_floor_db
from budgeted_ucb_lorawan.rivals import Request

COMMAND_BYTES, ANSWER_BYTES = 5, 2
# An SX126x listens for about this many symbols in an empty window.
WINDOW_SYMBOLS = 8
# A repeat follows the second window by 1 to 3 s.
FIRST_WINDOW_S, SECOND_WINDOW_S, REPEAT_AFTER_S = 1, 2, (3, 5)


class Network(NamedTuple):
    plans: Sequence[Plan]
    channels: int | None = None
    """If None, each device has the air to itself."""
    outages: Sequence[Outage] = ()
    max_dr: int = 15
    """The server's."""
    seed: int = 0


def play(
    network: Network, answerer: Answerer, advance: Callable[[int], None] | None = None
) -> list[Device]:
    """`advance` is told of the frames that have been sent."""
    gateways = len(network.plans[0].snrs_db[0][0])
    air = Air(gateways, network.outages, shared=network.channels is not None)
    devices, random = list(map(Device, network.plans)), Random(network.seed)
    lives = [_Life(network, air, answerer, each, random).waits(advance) for each in devices]
    waiting = sorted((next(life), number) for number, life in enumerate(lives))
    while waiting:
        number = waiting[0][1]
        if (time_s := next(lives[number], None)) is None:
            heapq.heappop(waiting)
        else:
            heapq.heapreplace(waiting, (time_s, number))
    return devices


class _Life:
    def __init__(
        self, network: Network, air: Air, answerer: Answerer, device: Device, random: Random
    ) -> None:
        self._air, self._answerer, self._device, self._random = air, answerer, device, random
        self._channels, self._ladder = network.channels or 1, device.plan.radio.ladder()
        self._max_dr = min(network.max_dr, self._ladder.region.fastest_dr)
        self._session = Session(device)

    def waits(self, advance: Callable[[int], None] | None) -> Iterator[float]:
        device, plan, random, time_s = self._device, self._device.plan, self._random.random, 0.0
        for number, due_s in enumerate(plan.times_s):
            frame, time_s = device.next_frame(), max(time_s, due_s)
            has_answer, device.owes_an_answer = device.owes_an_answer, False
            size = plan.payload_bytes[number] + ANSWER_BYTES * has_answer
            for at_full_power in device.copies():
                sf, length_s, copy_mj, lower_db, idle_s = _copy(self._ladder, device.setting, size)
                yield time_s
                snrs_db = [snr_db - lower_db for snr_db in at_full_power]
                channel = int(random() * self._channels)
                self._air.start(
                    sent := Transmission(time_s, time_s + length_s, channel, sf, snrs_db)
                )
                yield sent.end_s
                frame.sending_mj += copy_mj
                time_s = (
                    sent.end_s
                    + REPEAT_AFTER_S[0]
                    + random() * (REPEAT_AFTER_S[1] - REPEAT_AFTER_S[0])
                )
                if (gateways := self._air.finish(sent)) and self._serve(
                    frame, sent, gateways, has_answer
                ):
                    break
                frame.listening_s += idle_s
            if advance and number % 10 == 9:
                advance(10)

    def _serve(
        self, frame: Sent, sent: Transmission, gateways: list[int], has_answer: bool
    ) -> bool:
        """What the server does with a copy that arrived. Says whether the device got an answer."""
        device, answerer, number = self._device, self._answerer, len(self._device.frames) - 1
        best = max(gateways, key=sent.snrs_db.__getitem__) if len(gateways) > 1 else gateways[0]
        snr_db = min(sent.snrs_db[best], device.plan.snr_ceilings_db[number])
        if frame.delivered:
            if answerer.keeps_every_copy:
                self._session.note_copy(snr_db)
            self._session.retries += device.plan.quirks.confirms
            return False
        frame.delivered, dr = True, device.setting.dr
        if self._session.number != device.session:
            self._session = Session(device)
        session, region = self._session, self._ladder.region
        session.note_uplink(dr, snr_db, has_answer=has_answer)
        used = session.setting if session.setting.dr == dr else session.setting._replace(dr=dr)
        history = session.counters, session.snrs_db
        request = Request(region, used, *history, self._max_dr, answerer.margin_db)
        heard = Heard(sent.end_s, snr_db, gateways, sent.channel, sent.end_s - sent.start_s)
        wanted = answerer.answer(session, heard, request)
        command, session.retries = None if wanted == used else wanted, 0
        return bool(command or device.asks_for_a_downlink) and self._send(
            frame, sent, best, command
        )

    def _send(
        self, frame: Sent, uplink: Transmission, gateway: int, command: Setting | None
    ) -> bool:
        device, plan, region = self._device, self._device.plan, self._ladder.region
        for channel, delay_s, sf in (
            (uplink.channel, FIRST_WINDOW_S, uplink.sf),
            (None, SECOND_WINDOW_S, region.second_window_sf),
        ):
            length_s = airtime_s(COMMAND_BYTES * bool(command), sf, region.downlink_hz)
            if self._air.reserve(gateway, channel, uplink.end_s + delay_s, length_s):
                break
        else:
            return False
        frame.downlinks += 1
        self._session.note_downlink(command)
        snrs_db, number = plan.downlink_snrs_db, len(device.frames) - 1
        is_lost = snrs_db is not None and not snrs_db[number] >= snr_floor_db(sf)
        if is_lost or device.setting.dr <= plan.quirks.deaf_from_dr:
            return False
        frame.listening_s += length_s
        device.receive(command)
        return True


@cache
def _copy(ladder: Ladder, setting: Setting, size: int) -> tuple[int, float, float, float, float]:
    """Its spreading factor, airtime, energy, dB under full power, and time in two empty windows."""
    region, once = ladder.region, setting._replace(transmissions=1)
    sf = region.data_rates[setting.dr].sf
    windows_s = WINDOW_SYMBOLS * ((1 << sf) + (1 << region.second_window_sf)) / region.downlink_hz
    lower_db = ladder.powers_dbm[0] - ladder.power_dbm(setting)
    return sf, ladder.airtime_s(once, size), ladder.energy_mj(once, size), lower_db, windows_s
