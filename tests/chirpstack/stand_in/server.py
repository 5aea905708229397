"""A stand-in for ChirpStack. It takes the gateway's real frames, and runs the real plugin."""

import re
import secrets
import socket
import struct
import threading
import time
from contextlib import ExitStack, closing
from itertools import count

from chirpstack_api import gw
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.chirpstack import frames
from tests.chirpstack.bands import BANDS
from tests.chirpstack.controller import PLUGIN
from tests.chirpstack.servers import OWN_ADR, USUAL_LOG_HISTORY
from tests.chirpstack.stand_in import formats
from tests.chirpstack.stand_in.api import Api
from tests.chirpstack.stand_in.mac import Frame, Mac
from tests.chirpstack.stand_in.records import Records
from tests.lorawan import node
from tests.support.machine import PATIENCE_S

BANDS_BY_ID = {band.id: band for band in BANDS}


class StandIn:
    def __init__(self, folder, broker, plugin):
        self._folder, self._broker, self._source = folder, broker, plugin.read_text()
        self._records, self._numbers = Records(), count(1)
        self._macs, self._euis = {}, {}
        """By EUI, and by address."""
        self._unconfirmed = {}
        """A downlink is logged once the gateway says that it was sent."""
        self._api = Api(self._records, {})
        self.address, self.token, self.calls = self._api.address, self._api.token, self._api.calls
        self.start()

    def start(self, has_plugin=True, log_history=USUAL_LOG_HISTORY):
        self._log_history, self._api.algorithms = log_history, {OWN_ADR: "The server's own rule"}
        if has_plugin:
            self._api.algorithms[PLUGIN] = re.search(r'"(Budgeted UCB.*)"', self._source)[1]
        with ExitStack() as stack:
            self._plugin = stack.enter_context(node.running(self._source, self._folder))
            self._api.start()
            stack.enter_context(closing(self._api))
            self._connect(stack)
            self._running = stack.pop_all()

    def close(self):
        self._running.close()

    def _connect(self, stack):
        def subscribe(client, *_):
            client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.subscribe("+/gateway/+/event/+")

        subscribed = threading.Event()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_connect, client.on_message = subscribe, self._receive
        client.on_subscribe = lambda *_: subscribed.set()
        client.reconnect_delay_set(1, 1)
        client.connect("127.0.0.1", self._broker.port)
        client.loop_start()
        stack.callback(client.loop_stop)
        stack.callback(client.disconnect)
        assert subscribed.wait(PATIENCE_S)

    def _receive(self, _client, _data, message):
        band_id, *_, event = message.topic.split("/")
        if event == "ack":
            sent = gw.DownlinkTxAck.FromString(message.payload).downlink_id
            if logged := self._unconfirmed.pop(sent, None):
                self._log(*logged)
        elif event == "up":
            heard = gw.UplinkFrame.FromString(message.payload)
            is_join = heard.phy_payload[0] == frames.JOIN_REQUEST
            (self._join if is_join else self._uplink)(BANDS_BY_ID[band_id], heard)

    def _join(self, band, heard):
        eui, nonce = struct.unpack_from("<9x8sH", heard.phy_payload)
        eui, address = eui[::-1].hex(), secrets.token_bytes(4)
        root_key = self._records.root_keys[eui]
        accept = frames.join_accept(root_key, address)
        self._macs[eui] = Mac(frames.Session.accepted(accept, root_key, nonce), band)
        self._euis[address] = eui
        requested, accepted = formats.logged_join()
        self._log(eui, requested)
        self._answer(band, heard, accept, (eui, accepted))

    def _uplink(self, band, heard):
        eui = self._euis.get(heard.phy_payload[1:5])
        if not (device := self._records.get("Device", eui)):
            return
        mac, frame = self._macs[eui], Frame.parse(heard.phy_payload)
        info, address = self._records.describe(device), mac.session.address[::-1].hex()
        topic = f"application/{info.application_id}/device/{eui}/event"
        if frame.counter < mac.next_counter:
            self._client.publish(f"{topic}/log", formats.retry_event(info, frame))
            return
        rate = band.sf7_rate + 7 - heard.tx_info.modulation.lora.spreading_factor
        self._log(eui, formats.logged_uplink(address, frame, heard))
        self._records.last_seen_ns[eui] = time.time_ns()
        mac.note(frame, rate, heard.rx_info.snr)
        event = formats.up_event(info, address, frame, rate, heard, band.id)
        self._client.publish(f"{topic}/up", event)

        setting = self._command(mac, frame, rate, device)
        queue, counter = self._records.downlink_queues[eui], mac.downlinks
        payload = queue.pop(0) if queue else b""
        payload = payload if len(payload) <= band.payloads[rate] else b""
        if downlink := mac.downlink(frame, setting, payload):
            entry = formats.logged_downlink(address, counter, frame.is_confirmed, setting)
            self._answer(band, heard, downlink, (eui, entry))

    def _command(self, mac, frame, rate, device):
        """With no variables the plugin is ChirpStack's own rule, as a test on that server shows."""
        algorithm = self._records.get("DeviceProfile", device.device_profile_id).adr_algorithm_id
        if algorithm not in self._api.algorithms:
            return None
        variables = dict(device.variables) if algorithm == PLUGIN else {}
        return mac.command(frame, rate, variables, self._plugin)

    def _answer(self, band, heard, frame, logged):
        gateway_id = heard.rx_info.gateway_id
        downlink = gw.DownlinkFrame(downlink_id=next(self._numbers), gateway_id=gateway_id)
        downlink.items.add(phy_payload=frame, tx_info={"context": heard.rx_info.context})
        self._unconfirmed[downlink.downlink_id] = logged
        topic = f"{band.id}/gateway/{gateway_id}/command/down"
        self._client.publish(topic, downlink.SerializeToString())

    def _log(self, eui, entry):
        if self._log_history:
            entry.id, logs = str(next(self._numbers)), self._records.frame_logs
            logs[eui] = [*logs[eui], entry][-self._log_history :]
