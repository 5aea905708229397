"""A gateway on ChirpStack's MQTT topics. It also notes the events that applications get."""

import json
import secrets
import socket
import threading
import uuid
from collections import Counter
from datetime import UTC, datetime
from itertools import count, cycle, repeat

from chirpstack_api import gw
from paho.mqtt.client import CallbackAPIVersion, Client

NOISE_DBM, GATEWAY_IDS = -117, 64


class Gateway:
    def __init__(self, broker_port):
        self.ids = [secrets.token_hex(8) for _ in range(GATEWAY_IDS)]
        self.stay()
        self.event_count, self.events = 0, {}
        """The latest `up` event of each device, as it was published."""
        self.retry_events = Counter()
        """By EUI."""
        self._published, self._downlinks = {}, {}
        self._tickets = count(1)
        self._news = threading.Condition()
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_connect, self._client.on_message = self._subscribe, self._note
        self._client.reconnect_delay_set(1, 1)
        self._client.connect("127.0.0.1", broker_port)
        self._client.loop_start()

    def stay(self):
        self._next_ids = repeat(self.ids[0])

    def roam(self):
        """Each frame gets another id, so that a busy machine's pause looks like no outage."""
        self._next_ids = cycle(self.ids)

    def forward(self, device, transmission, ticket=None):
        """Returns a ticket, which the server echoes in its downlink."""
        ticket = ticket or next(self._tickets)
        uplink = gw.UplinkFrame(phy_payload=transmission.frame)
        uplink.tx_info.frequency = transmission.frequency_hz
        lora = uplink.tx_info.modulation.lora
        lora.bandwidth, lora.spreading_factor, lora.code_rate = 125_000, transmission.sf, gw.CR_4_5
        heard = uplink.rx_info
        heard.gateway_id = next(self._next_ids)
        heard.uplink_id, heard.context = ticket, ticket.to_bytes(4)
        heard.snr, heard.rssi = transmission.snr_db, round(NOISE_DBM + transmission.snr_db)
        heard.crc_status = gw.CRC_OK
        self._publish(device, heard.gateway_id, "up", uplink)
        return ticket

    def has_downlink(self, ticket):
        return ticket in self._downlinks

    def await_downlink(self, ticket, seconds):
        with self._news:
            self._news.wait_for(lambda: self.has_downlink(ticket), seconds)

    def unpublished(self, tickets, seconds):
        """Waits for each device's `up` event, and returns the devices whose event did not come."""

        def missing():
            return [x for x, ticket in tickets.items() if self._published.get(x.eui) != ticket]

        with self._news:
            self._news.wait_for(lambda: not missing(), seconds)
            return missing()

    def transmit(self, device, ticket, acknowledge=True):
        """Hands the device the answer to an uplink, and says whether there was one."""
        downlink = self._downlinks.pop(ticket, None)
        if downlink is None:
            return False
        device.receive(downlink.items[0].phy_payload)
        if acknowledge:
            sent = gw.DownlinkTxAck(
                gateway_id=downlink.gateway_id, downlink_id=downlink.downlink_id
            )
            sent.items.add(status=gw.OK)
            self._publish(device, sent.gateway_id, "ack", sent)
        return True

    def publish_like(self, device, counter, time=None):
        """An event like the device's latest, which ChirpStack has not seen."""
        topic, payload = self.events[device.eui]
        event = json.loads(payload) | {"fCnt": counter, "deduplicationId": str(uuid.uuid4())}
        event["time"] = event["rxInfo"][0]["nsTime"] = (time or datetime.now(UTC)).isoformat()
        self.publish(topic, json.dumps(event))

    def publish(self, topic, payload):
        self._client.publish(topic, payload)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def _publish(self, device, gateway_id, event, message):
        topic = f"{device.band.id}/gateway/{gateway_id}/event/{event}"
        self.publish(topic, message.SerializeToString())

    def _subscribe(self, client, *_):
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe("+/gateway/+/command/down")
        client.subscribe("application/+/device/+/event/up")
        client.subscribe("application/+/device/+/event/log")

    def _note(self, _client, _data, message):
        with self._news:
            if message.topic.endswith("/down"):
                downlink = gw.DownlinkFrame.FromString(message.payload)
                self._downlinks[int.from_bytes(downlink.items[0].tx_info.context)] = downlink
            elif message.topic.endswith("/log"):
                event = json.loads(message.payload)
                is_retry = event["code"] == "UPLINK_F_CNT_RETRANSMISSION"
                self.retry_events[event["deviceInfo"]["devEui"]] += is_retry
            else:
                event = json.loads(message.payload)
                eui = event["deviceInfo"]["devEui"]
                self.event_count += 1
                self.events[eui] = message.topic, message.payload
                self._published[eui] = event["rxInfo"][0]["uplinkId"]
            self._news.notify_all()
