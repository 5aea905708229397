"""The image by itself, on SQLite."""

import pytest

from tests.containers.images import run, succeeds
from tests.containers.stack import inspect, is_healthy
from tests.support.machine import wait_until

pytestmark = pytest.mark.containers

NOBODY = "127.0.0.1:9"


@pytest.mark.parametrize("port", ["9000", f"tcp://{NOBODY}"])
def test_the_health_check_finds_the_service_and_uses_no_proxy(image, port):
    variables = (
        f"--env=BUDGETED_UCB_PORT={port}",
        "--env=BUDGETED_UCB_ADMIN_KEYS=key",
        f"--env=http_proxy=http://{NOBODY}",
        f"--env=all_proxy=socks5://{NOBODY}",
    )
    container = run("docker", "run", "--detach", "--network=none", *variables, image)
    try:
        wait_until(lambda: is_healthy(container), "the container to be healthy")
        assert run("docker", "exec", container, "stat", "-c%u", "/data/budgeted-ucb.db") == "10001"
        _, *check = inspect(container)["Config"]["Healthcheck"]["Test"]
        assert not succeeds("docker", "exec", "--env=BUDGETED_UCB_PORT=9", container, *check)
        run("docker", "stop", container)
        assert inspect(container)["State"]["ExitCode"] == 0
    finally:
        run("docker", "rm", "--force", container)
