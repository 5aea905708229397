"""A whole LoRaWAN network, played a round of uplinks at a time, as fast as the server allows."""

from contextlib import ExitStack, closing
from functools import cache

from tests.chirpstack import frames, servers
from tests.chirpstack.console import Console
from tests.chirpstack.device import EU868, US915, EndDevice
from tests.chirpstack.gateway import Gateway
from tests.support.machine import wait_until

OWN_ADR = "default"


class Network(ExitStack):
    def __init__(self, folder, plugins=()):
        super().__init__()
        with ExitStack() as stack:

            def kept(part):
                return stack.enter_context(closing(part))

            self.broker = kept(servers.mosquitto(folder))
            stores = kept(servers.ChirpStackDatabase()), kept(servers.redis(folder))
            self.server = kept(servers.ChirpStack(folder, *stores, self.broker, plugins))
            self.console = kept(Console(self.server))
            self.gateway = kept(Gateway(self.broker.port))
            self.console.add_gateway(self.gateway.id)
            self.profile = cache(self.console.add_profile)
            self._pacers = {band: EndDevice(lambda _: 0, band) for band in (EU868, US915)}
            for pacer in self._pacers.values():
                self.console.add_device(pacer, self.profile(pacer.band, OWN_ADR))
                wait_until(lambda pacer=pacer: self._joins(pacer, seconds=2), "a first join")
            self.push(stack.pop_all())
        self._unanswered = []
        self.late_downlinks = 0
        """Those that missed their round, as one can miss its receive window."""

    def add(self, device, algorithm=OWN_ADR, **fields):
        self.console.add_device(device, self.profile(device.band, algorithm), **fields)
        self.join(device)
        return device

    def join(self, device):
        assert self._joins(device), self.server.log

    def play_round(self, devices):
        """Each device sends one frame, and takes any answer. Returns those that were heard."""
        gateway = self.gateway
        copies = {device: heard for device in devices if (heard := device.send())}
        tickets = {device: gateway.forward(device, heard[0]) for device, heard in copies.items()}
        if not tickets:
            return []
        published = gateway.wait(lambda: all(map(gateway.has_event, tickets, tickets.values())))
        assert published, self.server.log
        self._drain()
        self.late_downlinks += sum(ticket in gateway.untransmitted for ticket in self._unanswered)
        answered = {device for device in tickets if gateway.transmit(device, tickets[device])}
        self._unanswered = [tickets[device] for device in tickets.keys() - answered]
        repeats = [(d, copy) for d in tickets.keys() - answered for copy in copies[d][1:]]
        for device, copy in repeats:
            gateway.forward(device, copy)
        if answered or repeats:
            self._drain()
        return list(tickets)

    def wait_until_connected(self):
        """After a restart, the server and the gateway find the broker again by themselves."""
        for pacer in self._pacers.values():
            wait_until(lambda pacer=pacer: self._is_confirmed(pacer, seconds=1), "a connection")

    def _drain(self):
        """The server never says that no downlink is coming, so a later frame's answer does."""
        assert self._is_confirmed(self._pacers[EU868]), self.server.log

    def _is_confirmed(self, pacer, **patience):
        ticket = self.gateway.forward(pacer, pacer.send(frames.CONFIRMED_UP)[0])
        gateway = self.gateway
        gateway.wait(
            lambda: gateway.has_downlink(ticket) and gateway.has_event(pacer, ticket), **patience
        )
        # An acknowledgement would race with the pacer's next frame for its session.
        return gateway.transmit(pacer, ticket, acknowledge=False)

    def _joins(self, device, **patience):
        ticket = self.gateway.forward(device, device.join_request())
        self.gateway.wait(lambda: self.gateway.has_downlink(ticket), **patience)
        return self.gateway.transmit(device, ticket)
