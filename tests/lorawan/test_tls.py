"""A broker and a server whose certificate no public authority has signed."""

import getpass
import subprocess
from contextlib import closing

import grpc
import pytest

from tests.chirpstack.servers import ANONYMOUS, mosquitto
from tests.lorawan.stand_in import StandIn, up_event
from tests.support.machine import free_port, program, wait_until

pytestmark = pytest.mark.slow
SELF_SIGNED = (
    "req -x509 -newkey rsa:2048 -nodes -subj /CN=tests -addext subjectAltName=IP:127.0.0.1"
)


@pytest.fixture
def secured(controlling, sqlite_service, tmp_path):
    """Starts the command, which trusts the certificate or does not."""
    key, certificate = tmp_path / "key", tmp_path / "certificate"
    openssl = [program("openssl"), *SELF_SIGNED.split(), "-keyout", key, "-out", certificate]
    subprocess.run(openssl, check=True, capture_output=True)
    secure = free_port()
    settings = (
        f"user {getpass.getuser()}\n{ANONYMOUS}"
        f"listener {secure} 127.0.0.1\ncertfile {certificate}\nkeyfile {key}\n"
    )
    credentials = grpc.ssl_server_credentials([(key.read_bytes(), certificate.read_bytes())])
    with (
        closing(mosquitto(tmp_path, settings)) as broker,
        closing(StandIn(credentials)) as server,
    ):
        yield lambda trusting: controlling(
            *("--write", "--url", sqlite_service.url, "--mqtt", f"mqtts://127.0.0.1:{secure}"),
            *("--server", f"https://127.0.0.1:{server.port}"),
            broker=broker,
            wait=trusting,
            **({"SSL_CERT_FILE": str(certificate)} if trusting else {}),
        )


def test_one_variable_makes_both_trusted(secured, eui):
    with secured(trusting=True) as running:
        running.hear(up_event(1, eui))
    assert f"{eui} set to DR5/" in running.output


def test_an_untrusted_broker_is_refused_with_the_reason(secured):
    with secured(trusting=False) as running:
        wait_until(lambda: "certificate verify failed" in running.output, "the reason")
    assert "Listening" not in running.output
