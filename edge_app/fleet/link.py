"""One MQTT 3.1.1 connection that comes back by itself. It promises no delivery."""

import random
import socket
import ssl
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from edge_app.fleet.broker import Broker
from edge_app.fleet.certificate import Certificate, from_der

Log = Callable[[str], None]

_KEEPALIVE_S = 60
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 60.0
# A connection that ends sooner does not reset the back-off.
_STEADY_S = 5.0
_LARGEST_BATCH = 32
_CHECK_NETWORK = "Check the address, the network and that the broker runs."
_CHECK_ENROLMENT = "Check that this machine is enrolled, and its certificate not revoked."


class Link:
    """All the work is done in `poll`, on the caller's thread, but for opening the socket.

    Each connection has a new client and a clean session, so that nothing piles up in an outage.
    `will` gives the topic and payload of the last will, which is retained.
    """

    def __init__(
        self,
        broker: Broker,
        client_id: str,
        topics: list[str],
        *,
        on_ready: Callable[[], None],
        log: Log,
        will: Callable[[], tuple[str, bytes]] | None = None,
        longest_pause_s: float = _LONGEST_PAUSE_S,
    ) -> None:
        self.broker, self.ready = broker, False
        self.problem: str | None = None
        self.server_certificate: Certificate | None = None
        self._client_id, self._topics, self._will = client_id, topics, will
        self._on_ready, self._log = on_ready, log
        self._client: Client | None = None
        self._opening: Future[Client] | None = None
        self._received: list[MQTTMessage] = []
        self._last_sent: MQTTMessageInfo | None = None
        self._subscribed = False
        self._refusal: str | None = None
        self._pause_s, self._longest_pause_s = _FIRST_PAUSE_S, longest_pause_s
        self._retry_at = self._opened_at = 0.0

    @property
    def sending(self) -> bool:
        """Whether the broker has yet to take the last message."""
        return self._last_sent is not None and not self._last_sent.is_published()

    def poll(self, timeout_s: float) -> list[MQTTMessage]:
        """Wait for messages, and take those that have already arrived behind the first."""
        if self._client is None:
            self._open(timeout_s)
            return []
        code, count = self._client.loop(timeout_s), 0
        while not code and count < len(self._received) < _LARGEST_BATCH:
            count = len(self._received)
            code = self._client.loop(0)
        if code or self._refusal:
            self._drop(self._refusal or self._why_closed())
        elif self._subscribed and not self.ready:
            self.ready, self.problem = True, None
            if isinstance(channel := self._client.socket(), ssl.SSLSocket):
                self.server_certificate = from_der(channel.getpeercert(binary_form=True) or b"")
            self._log(f"Connected to {self.broker.url}.")
            self._on_ready()
        received, self._received = self._received, []
        return received

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        if self._client and self.ready:
            sent = self._client.publish(topic, payload, qos=1, retain=retain)
            if sent.rc == MQTTErrorCode.MQTT_ERR_SUCCESS:
                self._last_sent = sent
            else:
                self._drop(self._why_closed())

    def close(self) -> None:
        """Let the last message out, and leave without setting off the will."""
        deadline = time.monotonic() + 2
        while self.sending and time.monotonic() < deadline:
            self.poll(0.05)
        if self._client:
            self._client.disconnect()
        self._client, self.ready = None, False

    def _open(self, timeout_s: float) -> None:
        if self._opening is None:
            if (pause_s := self._retry_at - time.monotonic()) > 0:
                time.sleep(min(pause_s, timeout_s))
                return
            # A name lookup can hang for longer than any deadline of the caller's.
            self._opening = Future()
            arguments = (self._new_client(), self.broker, self._opening)
            threading.Thread(target=_connect, args=arguments, daemon=True).start()
        if wait([self._opening], timeout_s).done:
            opened, self._opening, self._opened_at = self._opening, None, time.monotonic()
            try:
                self._client = opened.result()
            except OSError as error:
                self._drop(_explain(error, self.broker))

    def _new_client(self) -> Client:
        client = Client(CallbackAPIVersion.VERSION2, self._client_id, reconnect_on_failure=False)
        if self.broker.tls:
            client.tls_set_context(self.broker.tls)
        if self._will:
            client.will_set(*self._will(), qos=1, retain=True)
        client.on_connect, client.on_subscribe = self._accepted, self._granted
        client.on_message = lambda _client, _data, message: self._received.append(message)
        return client

    def _accepted(self, client: Client, _data: Any, _flags: Any, reason: Any, _more: Any) -> None:
        if reason.is_failure:
            self._refusal = f"{self.broker.url} refused to log in: {reason}. {_CHECK_ENROLMENT}"
        else:
            client.subscribe([(topic, 1) for topic in self._topics])

    def _granted(self, _client: Client, _data: Any, _id: int, reasons: Any, _more: Any) -> None:
        self._subscribed = True
        if any(reason.is_failure for reason in reasons):
            self._refusal = f"{self.broker.url} refused to subscribe. Check its access rules."

    def _why_closed(self) -> str:
        if self.ready:
            return f"Lost the connection to {self.broker.url}. {_CHECK_NETWORK}"
        # Under TLS 1.3 a refused certificate shows only after the handshake.
        remedy = _CHECK_ENROLMENT if self.broker.tls else "Check whether it needs mqtts://."
        return f"{self.broker.url} closed the connection. {remedy}"

    def _drop(self, problem: str) -> None:
        if self._client and (channel := self._client.socket()):
            channel.close()
        if self.ready and time.monotonic() - self._opened_at > _STEADY_S:
            self._pause_s = _FIRST_PAUSE_S
        self._client = self._last_sent = self._refusal = None
        self.ready = self._subscribed = False
        # The spread keeps a fleet from coming back all at once.
        self._retry_at = time.monotonic() + self._pause_s * random.uniform(0.5, 1)
        self._pause_s = min(2 * self._pause_s, self._longest_pause_s)
        if problem != self.problem:
            self._log(problem)
        self.problem = problem


def _connect(client: Client, broker: Broker, outcome: Future[Client]) -> None:
    try:
        client.connect(broker.host, broker.port, _KEEPALIVE_S)
        if isinstance(channel := client.socket(), socket.socket):
            channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        outcome.set_result(client)
    except Exception as error:
        outcome.set_exception(error)


def _explain(error: OSError, broker: Broker) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"Cannot verify the certificate of {broker.url}: {error.verify_message.rstrip('.')}. "
            "Nothing was sent. Check the address, ca.crt and this machine's clock."
        )
    if isinstance(error, ssl.SSLError):
        return (
            f"No secure connection to {broker.url}: {error.reason or 'it closed the connection'}. "
            f"Check that this port speaks TLS. {_CHECK_ENROLMENT}"
        )
    return f"Cannot reach {broker.url}: {error.strerror or error}. {_CHECK_NETWORK}"
