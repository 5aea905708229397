"""A test that uses `database_url`, `service`, `http` or `device` runs on both databases."""

import os
import secrets
from contextlib import ExitStack, closing, contextmanager
from functools import cache

import psycopg
import pytest
from hypothesis import settings
from sqlalchemy import make_url

pytest.register_assert_rewrite("tests.support")

from tests.support import citus  # noqa: E402
from tests.support.api import Device  # noqa: E402
from tests.support.postgres import Postgres  # noqa: E402
from tests.support.service import Service  # noqa: E402

# The tests fork to start servers, and no child uses the gRPC of its parent.
os.environ["GRPC_ENABLE_FORK_SUPPORT"] = "0"

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _distributed_on_citus():
    with pytest.MonkeyPatch.context() as patch:
        if citus.URL:
            citus.distribute_after_each_migration(patch)
        yield


@pytest.fixture(scope="session")
def postgres_server():
    """Gives a server's URL. It starts on first use, so that SQLite's tests run without one."""
    with ExitStack() as stack:
        given = citus.URL or os.environ.get("BUDGETED_UCB_TEST_POSTGRES_URL")
        yield cache(lambda: given or stack.enter_context(closing(Postgres())).url)


@pytest.fixture(scope="session")
def empty_database(postgres_server, tmp_path_factory):
    """On PostgreSQL, a schema of its own: that is quick, and leaves the rest of a server alone."""

    @contextmanager
    def create(kind):
        if kind == "sqlite":
            yield f"sqlite:///{tmp_path_factory.mktemp('database')}/test.db"
            return
        server, schema = postgres_server(), f"test_{secrets.token_hex(6)}"
        with psycopg.connect(server, autocommit=True) as connection:
            connection.execute(f"CREATE SCHEMA {schema}")
            url = make_url(server).update_query_dict({"options": f"-csearch_path={schema}"})
            yield url.render_as_string(hide_password=False)
            connection.execute(f"DROP SCHEMA {schema} CASCADE")

    return create


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, empty_database):
    with empty_database(request.param) as url:
        yield url


@pytest.fixture
def sqlite_url(empty_database):
    with empty_database("sqlite") as url:
        yield url


@pytest.fixture
def postgres_url(empty_database):
    with empty_database("postgresql") as url:
        yield url


@pytest.fixture(scope="session")
def shared_service(empty_database):
    """One service for each database, started on first use. Tests keep apart by device name."""
    with ExitStack() as stack:

        @cache
        def start(kind):
            return stack.enter_context(Service(stack.enter_context(empty_database(kind))))

        yield start


@pytest.fixture(params=["sqlite", "postgresql"])
def service(request, shared_service):
    running = shared_service(request.param)
    yield running
    assert "Traceback" not in running.log


@pytest.fixture
def sqlite_service(shared_service):
    """For tests of what lies on the client's side of HTTP."""
    return shared_service("sqlite")


@pytest.fixture
def http(service):
    return service.http


@pytest.fixture
def name():
    return f"test.{secrets.token_hex(5)}"


@pytest.fixture
def device(http, name):
    """Not yet registered."""
    return Device(http, name)
