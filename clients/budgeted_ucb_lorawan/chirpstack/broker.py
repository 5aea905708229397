"""The MQTT subscription, which renews itself."""

import select
import ssl
import sys
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from budgeted_ucb_lorawan.chirpstack.addresses import parse_address
from budgeted_ucb_lorawan.chirpstack.health import Fault, Health
from budgeted_ucb_lorawan.chirpstack.options import ControllerError

KEEPALIVE_S = 20
LONGEST_PAUSE_S = 5
# A broker silently drops messages for a reader that is about 1,000 behind. So after reading this
# many without once catching up, we can no longer trust that a missing frame was lost on the air.
LONGEST_RUN = 900


class Broker:
    def __init__(self, url: str, password: str | None, topic: str, health: Health) -> None:
        self._address = parse_address(url, "The broker's", {"mqtt": 1883, "mqtts": 8883})
        self._topic, self._health, self._has_listened = topic, health, False
        self._log_topic = topic.removesuffix("up") + "log" if topic.endswith("/up") else None
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        if self._address.user:
            client.username_pw_set(self._address.user, password)
        if self._address.tls:
            client.tls_set_context(ssl.create_default_context())
        client.reconnect_delay_set(1, LONGEST_PAUSE_S)
        client.on_connect, client.on_subscribe = self._subscribe, self._subscribed
        client.on_connect_fail = client.on_disconnect = self._lost

    def listen(
        self, receive: Callable[[bytes, bool], None], interrupted: Callable[[], None]
    ) -> None:
        """Until `stop` or an exception. It calls `interrupted` whenever events may be missed.

        `receive` is told whether the message is a `log` event, which shows a frame's retries.
        """
        run = 0

        def on_message(client: Client, _data: Any, message: MQTTMessage) -> None:
            nonlocal run
            if not message.retain:  # Such a message is from the past.
                receive(bytes(message.payload), message.topic.endswith("/log"))
            run = run + 1 if _has_more(client.socket()) else 0
            if run >= LONGEST_RUN:
                interrupted()

        self._client.on_message = on_message
        self._client.on_pre_connect = lambda *_: interrupted()
        self._client.connect_async(self._address.host, self._address.port, KEEPALIVE_S)
        try:
            self._client.loop_forever(retry_first_connection=True)
        finally:
            self.stop()

    def stop(self) -> None:
        self._client.on_disconnect = None
        self._client.disconnect()

    def _subscribe(self, client: Client, _data: Any, _flags: Any, code: ReasonCode, _: Any) -> None:
        if code.is_failure:
            self._refused(f"the connection: {code}")
            return
        try:
            client.subscribe([(topic, 1) for topic in (self._topic, self._log_topic) if topic])
        except ValueError:
            raise ControllerError(f"{self._topic!r} is not a valid MQTT topic.") from None

    def _subscribed(self, client: Client, _data: Any, _id: int, codes: Any, _: Any) -> None:
        if codes[0].is_failure:  # The `log` events may be withheld.
            self._refused(f"the topic {self._topic}")
            return
        self._has_listened = True
        self._health.clear(Fault.BROKER)
        self._health.journal.say(f"Listening to {self._topic} at {self._address}.")

    def _refused(self, what: str) -> None:
        """At the start that is a mistake in the command. Later, the broker may yet recover."""
        message = f"The broker at {self._address} refused {what}."
        if not self._has_listened:
            raise ControllerError(message)
        self._health.fail(Fault.BROKER, message)

    def _lost(self, *_: Any) -> None:
        # paho passes no cause, but calls this while it handles one, such as a bad certificate.
        cause = f" ({error})" if isinstance(error := sys.exception(), OSError) else ""
        message = f"No connection to the broker at {self._address}{cause}. Trying again."
        self._health.fail(Fault.BROKER, message)


def _has_more(connection: Any) -> bool:
    has_decrypted_more = isinstance(connection, ssl.SSLSocket) and connection.pending() > 0
    return has_decrypted_more or bool(select.select([connection], [], [], 0)[0])
