import pytest

from tests.support.keys import ADMIN, GATEWAY, Holder
from tests.support.service import Service


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def locked(request, empty_database):
    """A service with keys in its environment, which logs all that it can."""
    settings = {"admin_keys": ADMIN, "gateway_keys": GATEWAY, "log_level": "debug"}
    with empty_database(request.param) as url, Service(url, **settings) as service:
        yield service
        assert "Traceback" not in service.log


@pytest.fixture
def admin(locked):
    return Holder(locked, ADMIN)
