import os
from contextlib import ExitStack, closing

import pytest

from tests.chirpstack.controller import Controller, print_plugin
from tests.chirpstack.network import Network
from tests.chirpstack.servers import BINARY_VARIABLE, NO_BINARY
from tests.support.service import Service


@pytest.fixture(scope="session")
def network(tmp_path_factory):
    # Skipped in CI too, since no package provides the server.
    if not os.environ.get(BINARY_VARIABLE):
        pytest.skip(NO_BINARY)
    folder = tmp_path_factory.mktemp("chirpstack")
    with Network(folder, [print_plugin(folder)]) as running:
        yield running


@pytest.fixture
def learner(network, sqlite_url):
    """The service, which a test may restart."""
    with Service(sqlite_url) as running:
        yield running


@pytest.fixture
def control(network, learner):
    """Starts a controller with these options."""
    with ExitStack() as stack:
        started = []

        def start(*options):
            controller = Controller(network, "--url", learner.url, *options)
            started.append(stack.enter_context(closing(controller)))
            return controller

        yield start
    for controller in started:
        assert "Traceback" not in controller.output
