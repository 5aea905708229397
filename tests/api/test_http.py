"""HTTP on the wire: offers to upgrade, HEAD, and how replies are sent."""

import json
import re
import socket
import subprocess
import time

import pytest

from tests.support.api import Device
from tests.support.machine import PATIENCE_S, program

OFFER = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"


@pytest.fixture
def question(sqlite_service, name):
    Device(sqlite_service.http, name).register()
    return json.dumps({"device_id": name, "cap": 1})


def rounds(replies):
    return [int(number) for number in re.findall(r'"round":(\d+)', replies)]


def output(*command):
    return subprocess.check_output(command, text=True, timeout=PATIENCE_S)


def exchange(service, packets):
    """All that the service sends until it closes the connection."""
    with socket.create_connection(("127.0.0.1", service.port), PATIENCE_S) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for packet in packets:
            connection.sendall(packet.encode())
            time.sleep(0.001)
        with connection.makefile(newline="") as replies:
            return replies.read()


@pytest.mark.parametrize(
    "header", ["Accept: */*", "Transfer-Encoding: chunked", "Expect: 100-continue"]
)
def test_curl_offers_http2_and_keeps_its_connection(sqlite_service, question, header):
    command = [program("curl"), "-s", "--http2", "--noproxy", "*", "-H", header, "-d", question]
    replies = output(*command, "-w", "<%{num_connects}>", *[f"{sqlite_service.url}/decide"] * 2)
    assert rounds(replies) == [1, 2]
    assert re.findall(r"<(\d)>", replies) == ["1", "0"]
    assert "upgrade" not in sqlite_service.log.lower()


@pytest.mark.parametrize(
    "cut",
    [lambda text: [text], lambda text: re.split(r"(?<=\r\n\r\n)", text), list],
    ids=["one packet", "bodies later", "byte by byte"],
)
def test_an_offer_is_ignored_however_the_packets_fall(sqlite_service, question, cut):
    sized = f"Content-Length: {len(question)}\r\n\r\n{question}"
    chunked = f"Transfer-Encoding: chunked\r\n\r\n{len(question):x}\r\n{question}\r\n0\r\n\r\n"
    last = "Connection: upgrade, close\r\nUpgrade: websocket\r\n"
    rests = [OFFER + sized, sized, OFFER + chunked, last + sized]
    requests = f"GET /healthz HTTP/1.1\r\n{OFFER}\r\n"
    requests += "".join(f"POST /decide HTTP/1.1\r\n{rest}" for rest in rests)
    replies = exchange(sqlite_service, cut(requests))
    assert re.findall(r"HTTP/1.1 (\d+)", replies) == ["200"] * 5
    assert rounds(replies) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "request_text",
    [
        "CONNECT / HTTP/1.1\r\n\r\n",
        f"POST /decide HTTP/1.1\r\n{OFFER}Transfer-Encoding: chunked\r\n\r\nnot a size\r\n",
    ],
    ids=["a tunnel", "a broken chunk"],
)
def test_what_cannot_be_read_is_refused_and_closed(sqlite_service, request_text):
    assert exchange(sqlite_service, [request_text]).startswith("HTTP/1.1 400")
    assert "Traceback" not in sqlite_service.log


@pytest.mark.parametrize(
    "path", ["/", "/healthz", "/readyz", "/docs", "/static/main.js", "/devices/absent", "/decide"]
)
def test_head_is_get_without_the_body(sqlite_service, path):
    head, get = sqlite_service.http.head(path), sqlite_service.http.get(path)
    assert head.status_code == get.status_code
    assert {**head.headers, "date": ""} == {**get.headers, "date": ""}
    reply = exchange(sqlite_service, [f"HEAD {path} HTTP/1.1\r\nConnection: close\r\n\r\n"])
    assert reply.partition("\r\n\r\n")[2] == ""


def test_head_is_allowed_only_where_get_is(sqlite_service):
    assert sqlite_service.http.post("/healthz").headers["allow"] == "GET, HEAD"
    assert sqlite_service.http.head("/decide").headers["allow"] == "POST"


def test_a_replys_head_and_body_come_in_one_packet(sqlite_service, question):
    request = f"POST /decide HTTP/1.1\r\nContent-Length: {len(question)}\r\n\r\n{question}"
    with socket.create_connection(("127.0.0.1", sqlite_service.port), PATIENCE_S) as connection:
        for number in range(1, 101):
            connection.sendall(request.encode())
            assert rounds(connection.recv(4096).decode()) == [number]


def test_a_monitor_that_ends_its_side_of_the_connection_is_answered(sqlite_service):
    with socket.create_connection(("127.0.0.1", sqlite_service.port), PATIENCE_S) as connection:
        connection.sendall(b"GET /healthz HTTP/1.1\r\n\r\n")
        connection.shutdown(socket.SHUT_WR)
        assert connection.recv(4096).startswith(b"HTTP/1.1 200")
