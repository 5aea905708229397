"""A real ChirpStack and the servers that it needs, all on loopback."""

import os
import re
import secrets
import socket
import subprocess
from collections import Counter
from contextlib import suppress
from pathlib import Path

import httpx
import psycopg

from tests.chirpstack.bands import BANDS
from tests.support.machine import PATIENCE_S, free_port, program, wait_until
from tests.support.postgres import Postgres

BINARY_VARIABLE = "BUDGETED_UCB_TEST_CHIRPSTACK"
NO_BINARY = f"Set {BINARY_VARIABLE} to the path of a ChirpStack 4 binary built for PostgreSQL"
ANONYMOUS = "allow_anonymous true\n"
OWN_ADR = "default"
USUAL_LOG_HISTORY = 10
CALLS = re.compile(r'handled_total{service="api.(\w+)Service",method="(\w+)".*} (\d+)')

# Left alone, the roaming listener is off, and no join server is asked.
CONFIGURATION = """
logging.level = "warn"
postgresql.dsn = "{postgres}?sslmode=disable"
redis.servers = ["redis://127.0.0.1:{redis}/"]
api = {{ bind = "127.0.0.1:{api}", secret = "{secret}" }}
monitoring = {{ bind = "127.0.0.1:{metrics}", per_device_frame_log_max_history = {log_history} }}
integration.enabled = ["mqtt"]
integration.mqtt.server = "tcp://127.0.0.1:{broker}/"

[network]
enabled_regions = [{regions}]
deduplication_delay = "1ms"
get_downlink_data_delay = "1ms"
adr_plugins = [{plugins}]
"""
REGION = """
[[regions]]
id = "{band.id}"
common_name = "{band.name}"
network = {{ max_dr = {band.sf7_rate}, installation_margin = {band.margin_db}, {own} }}
gateway.backend.enabled = "mqtt"
gateway.backend.mqtt = {{ server = "tcp://127.0.0.1:{broker}/", topic_prefix = "{band.id}" }}
"""
SUB_BAND = "rx2_dr = 8, rx2_frequency = 923300000, enabled_uplink_channels = [0,1,2,3,4,5,6,7,64]"
STOCK_CHANNELS = ", ".join(
    f"{{ frequency = {khz}000, min_dr = 0, max_dr = 5 }}" for khz in range(867_100, 868_000, 200)
)
OWN_SETTINGS = {
    "EU868": f"rx2_frequency = 869525000, extra_channels = [{STOCK_CHANNELS}]",
    "EU433": "rx2_frequency = 434665000",
    "AS923": "rx2_dr = 2, rx2_frequency = 923200000",
    "US915": SUB_BAND,
    "AU915": SUB_BAND,
}


class Daemon:
    """A child process that listens on `port`. A restart keeps the port."""

    def __init__(self, command, port, log):
        self.port = port
        self._command, self._log = [str(word) for word in command], log
        self.start()

    def start(self):
        with self._log.open("a") as log:
            self._process = subprocess.Popen(
                self._command, cwd=self._log.parent, stdout=log, stderr=log
            )
        try:
            wait_until(self._listens, f"{self._command[0]} to listen")
        except BaseException:
            self.close()
            raise

    def close(self):
        self._process.kill()
        self._process.wait()

    @property
    def log(self):
        return self._log.read_text()

    def _listens(self):
        assert self._process.poll() is None, self.log
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True
        return False


def mosquitto(folder, settings=ANONYMOUS):
    """Its own listener comes last, so any in `settings` is open by the time that one is."""
    port, file = free_port(), folder / "mosquitto.conf"
    file.write_text(f"{settings}listener {port} 127.0.0.1\nset_tcp_nodelay true\n")
    return Daemon([program("mosquitto"), "-c", file], port, folder / "mosquitto.log")


def redis(folder):
    port = free_port()
    command = [program("redis-server"), "--bind", "127.0.0.1", "--port", port, "--save", ""]
    return Daemon(command, port, folder / "redis.log")


class ChirpStackDatabase(Postgres):
    def __init__(self):
        super().__init__()
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute("CREATE EXTENSION pg_trgm")
            connection.execute("ALTER ROLE CURRENT_USER SET synchronous_commit = off")


class ChirpStack(Daemon):
    def __init__(self, folder, database, cache, broker, plugin):
        port, self._metrics_port = free_port(), free_port()
        self._file, self._plugin = folder / "chirpstack.toml", plugin
        self._lasting = {
            "postgres": database.url,
            "redis": cache.port,
            "broker": broker.port,
            "api": port,
            "metrics": self._metrics_port,
            "secret": secrets.token_hex(),
            "regions": ", ".join(f'"{band.id}"' for band in BANDS),
        }
        self._configure()
        command = [Path(os.environ[BINARY_VARIABLE]).resolve(), "--config", folder]
        made = subprocess.run(
            [*command, "create-api-key", "--name", "tests"],
            capture_output=True,
            text=True,
            timeout=PATIENCE_S,
        )
        assert made.returncode == 0, made.stdout + made.stderr
        self.token = re.search(r"token: (\S+)", made.stdout)[1]
        self.address = f"127.0.0.1:{port}"
        super().__init__(command, port, folder / "chirpstack.log")

    def start(self, **settings):
        self._configure(**settings)
        super().start()

    def calls(self):
        """How many there have been of each, such as "Device.Get"."""
        url, counts = f"http://127.0.0.1:{self._metrics_port}/metrics", Counter()
        text = httpx.get(url, trust_env=False, timeout=PATIENCE_S).text
        for service, method, count in CALLS.findall(text):
            counts[f"{service}.{method}"] += int(count)
        return counts

    def _configure(self, has_plugin=True, log_history=USUAL_LOG_HISTORY):
        plugins = f'"{self._plugin}"' if has_plugin else ""
        regions = (
            REGION.format(band=band, own=OWN_SETTINGS[band.name], **self._lasting) for band in BANDS
        )
        common = CONFIGURATION.format(plugins=plugins, log_history=log_history, **self._lasting)
        self._file.write_text(common + "".join(regions))
