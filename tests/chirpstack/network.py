"""A whole LoRaWAN network, played a round of uplinks at a time, as fast as the server allows."""

from contextlib import ExitStack, closing
from functools import cache, partial

from tests.chirpstack import servers
from tests.chirpstack.bands import BANDS
from tests.chirpstack.console import Console
from tests.chirpstack.controller import PLUGIN, SELECTED, print_plugin
from tests.chirpstack.device import EndDevice
from tests.chirpstack.gateway import Gateway
from tests.chirpstack.servers import OWN_ADR
from tests.chirpstack.stand_in.server import StandIn
from tests.support.machine import wait_until

AT_ONCE, RETRY_S = 4, 5


class Network(ExitStack):
    def __init__(self, folder, is_real=True):
        super().__init__()
        plugin = print_plugin(folder)
        with ExitStack() as stack:

            def kept(part):
                return stack.enter_context(closing(part))

            self.broker = kept(servers.mosquitto(folder))
            if is_real:
                stores = kept(servers.ChirpStackDatabase()), kept(servers.redis(folder))
                self.server = kept(servers.ChirpStack(folder, *stores, self.broker, plugin))
            else:
                self.server = kept(StandIn(folder, self.broker, plugin))
            self.console = kept(Console(self.server))
            self.gateway = kept(Gateway(self.broker.port))
            for gateway_id in self.gateway.ids:
                self.console.add_gateway(gateway_id)
            self._profile, self._added = cache(self.console.add_profile), []
            self._pacers = {band.id: EndDevice(lambda _: 0, band, confirms=True) for band in BANDS}
            for pacer in self._pacers.values():
                self.add(pacer)
            self._added.clear()
            self.push(stack.pop_all())
        self._unanswered = []
        self.late_downlinks = self.dropped_uplinks = 0
        """The rig's own faults, which come of a busy machine."""

    def add(self, device, algorithm=OWN_ADR, version=("1_0_3", "A"), interval_s=600, **fields):
        profile = self._profile(device.band.name, algorithm, version, interval_s)
        return self.add_with(device, profile, **fields)

    def add_tagged(self, device, tags=None, **fields):
        """With the plugin, and with the tag that selects it."""
        return self.add(device, PLUGIN, tags=SELECTED | (tags or {}), **fields)

    def add_with(self, device, profile, **fields):
        self.console.add_device(device, profile, **fields)
        self._added.append(device)
        self.join(device)
        return device

    def delete(self, device):
        self.console.delete(device)
        self._added.remove(device)

    def delete_all(self):
        for device in list(self._added):
            self.delete(device)

    def restart_server(self, **settings):
        self.server.close()
        self.server.start(**settings)
        self.wait_until_connected()

    def join(self, device):
        wait_until(lambda: self._joins(device), "a join-accept")

    def play_round(self, devices):
        """Each device sends one frame, and takes any answer. Returns those that were heard."""
        gateway = self.gateway
        copies = {device: heard for device in devices if (heard := device.send())}
        if not copies:
            return []
        tickets = self._publish({device: heard[0] for device, heard in copies.items()})
        bands = {device.band.id: device.band for device in copies}.values()
        self._drain(bands)
        self.late_downlinks += sum(map(gateway.has_downlink, self._unanswered))
        answered = {device for device in tickets if gateway.transmit(device, tickets[device])}
        self._unanswered = [tickets[device] for device in tickets.keys() - answered]
        repeats = [(d, copy) for d in tickets.keys() - answered for copy in copies[d][1:]]
        for device, copy in repeats:
            gateway.forward(device, copy)
        if answered or repeats:
            self._drain(bands)
        return list(tickets)

    def retry(self, device):
        events, before = self.gateway.retry_events, self.gateway.retry_events[device.eui]
        self.gateway.forward(device, device.retry())
        wait_until(lambda: events[device.eui] > before, "a retry's event")

    def wait_until_connected(self):
        """After a restart, the server and the gateway find the broker again by themselves."""
        self._drain(BANDS)
        # It publishes events over a connection of their own.
        wait_until(lambda: self._is_published(self._pacers[BANDS[0].id]), "ChirpStack's events")
        self._drain(BANDS[:1])

    def _is_published(self, pacer):
        ticket = self.gateway.forward(pacer, pacer.send()[0])
        return not self.gateway.unpublished({pacer: ticket}, RETRY_S)

    def _publish(self, transmissions):
        """A starved server drops frames. That is no loss of the radio's, so they are sent again."""
        gateway, tickets, waiting = self.gateway, {}, list(transmissions)
        while waiting:
            batch, waiting = waiting[:AT_ONCE], waiting[AT_ONCE:]
            sent = {x: gateway.forward(x, transmissions[x]) for x in batch}
            for device in gateway.unpublished(sent, RETRY_S):
                gateway.forward(device, transmissions[device], sent[device])
            for device in gateway.unpublished(sent, RETRY_S):
                self.dropped_uplinks += 1
                device.uplinks[-1].delivered = False
                del sent[device]
            tickets |= sent
        return tickets

    def _drain(self, bands):
        """The server never says that no downlink is coming, so a later frame's answer does."""
        for band in bands:
            wait_until(partial(self._is_confirmed, self._pacers[band.id]), "ChirpStack to answer")

    def _is_confirmed(self, pacer):
        ticket = self.gateway.forward(pacer, pacer.send()[0])
        self.gateway.await_downlink(ticket, RETRY_S)
        # An acknowledgement would race with the pacer's next frame for its session.
        return self.gateway.transmit(pacer, ticket, acknowledge=False)

    def _joins(self, device):
        ticket = self.gateway.forward(device, device.join_request())
        self.gateway.await_downlink(ticket, RETRY_S)
        return self.gateway.transmit(device, ticket)
