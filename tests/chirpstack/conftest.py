from contextlib import ExitStack, closing

import pytest

from tests.chirpstack.controller import Controller
from tests.chirpstack.network import Network
from tests.chirpstack.servers import NO_BINARY
from tests.chirpstack.sides import REAL, SIDES
from tests.support.api import every_page
from tests.support.keys import ADMIN
from tests.support.service import Service


@pytest.fixture(scope="session", params=SIDES)
def running_network(request, tmp_path_factory):
    # Skipped in CI too, since no package provides the server.
    if request.param not in SIDES:
        pytest.skip(NO_BINARY)
    with Network(tmp_path_factory.mktemp("chirpstack"), request.param == REAL) as running:
        yield running


@pytest.fixture
def network(running_network):
    """It has no device of an earlier test."""
    running_network.gateway.roam()
    yield running_network
    running_network.delete_all()


@pytest.fixture
def restart_server(network):
    """With other settings, until the test ends."""
    yield network.restart_server
    network.restart_server()


@pytest.fixture(scope="session")
def running_learner(empty_database):
    with empty_database("sqlite") as url, Service(url) as running:
        yield running


@pytest.fixture
def learner(network, running_learner):
    """The service, with no device of an earlier test. A test may restart it."""
    yield running_learner
    assert "Traceback" not in running_learner.log
    if running_learner.process.poll() is not None:
        running_learner.start()
    for device in every_page(running_learner.http, "/devices"):
        running_learner.http.delete(f"/devices/{device['device_id']}").raise_for_status()


@pytest.fixture
def keyed_learner(sqlite_url):
    with Service(sqlite_url, admin_keys=ADMIN) as running:
        yield running


@pytest.fixture
def control(network, learner):
    """Starts a controller with these options."""
    with ExitStack() as stack:
        started = []

        def start(*options, service=learner, **settings):
            controller = Controller(network, "--url", service.url, *options, **settings)
            started.append(stack.enter_context(closing(controller)))
            return controller

        yield start
    for controller in started:
        print(controller.output)  # It is shown if the test has failed.
        assert "Traceback" not in controller.output
