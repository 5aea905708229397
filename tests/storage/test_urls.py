"""Whatever libpq or the first release takes as a database URL works, and shows no password."""

import asyncio
import subprocess
import traceback
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import pytest
from sqlalchemy import make_url

from budgeted_ucb.service.caller import ANYONE
from budgeted_ucb.service.fleet.read import fleet
from budgeted_ucb.storage.backends import urls
from budgeted_ucb.storage.backends.postgres_urls import parameters_of
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.errors import StorageError
from tests.support.machine import free_port, wait_until
from tests.support.postgres import PASSWORD, Postgres


class WithSocket(Postgres):
    def start(self):
        options = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", self._folder]
        with (self._folder / "log").open("a") as log:
            self._process = subprocess.Popen(
                [self._binaries / "postgres", *options], cwd=self._folder, stderr=log, **self._user
            )
        wait_until(self._answers, "PostgreSQL to start")


@pytest.fixture(scope="module")
def places():
    """Of one server, which listens on a port and in a socket directory."""
    with closing(WithSocket()) as server:
        folder = str(server._folder)
        services = Path(folder, "services")
        services.write_text(f"[ucb]\nhost=127.0.0.1\nport={server.port}\nuser=tester\n")
        yield {
            "port": server.port,
            "closed": free_port(),
            "folder": folder,
            "socket": quote(folder, safe=""),
            "bare": PASSWORD,
            "secret": quote(PASSWORD, safe=""),
        }


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://tester:{secret}@127.0.0.1:{closed},127.0.0.1:{port}/postgres",
        "postgres://tester:{secret}@{socket}:{port}/postgres",
        "postgres://tester:{secret}@{socket}:{closed},127.0.0.1:{port}/postgres?sslmode=disable",
        "postgresql:///postgres?host={folder}&port={port}&user=tester&password={secret}",
        "postgresql://127.0.0.1:{port}/postgres?user=tester&password={bare}",
        "postgresql://tester:{secret}@/postgres?host={folder}/absent,127.0.0.1&port={port}",
        "host=127.0.0.1 port = {port} user=tester password='{bare}' dbname=postgres",
        "hostaddr=127.0.0.1,127.0.0.1 port={closed},{port} user=tester password={bare} "
        "dbname=postgres target_session_attrs=read-write",
        "service=ucb password={bare} dbname=postgres",
        "postgresql+psycopg://tester:{secret}@/postgres?host=127.0.0.1:{closed}&host=127.0.0.1:{port}",
    ],
)
def test_every_form_reaches_the_server(places, form, monkeypatch):
    monkeypatch.setenv("PGSERVICEFILE", f"{places['folder']}/services")
    with closing(Database(form.format(**places))) as database:
        database.migrate()
        assert (
            asyncio.run(database.read(lambda reader: fleet(reader, ANYONE, None)))["devices"] == 0
        )
    assert "s3cret" not in database.name


@pytest.mark.parametrize(
    "text",
    [
        "postgresql://",
        "postgresql+psycopg://u:p@h:1/d",
        "postgresql://u:a/b@h/d",
        "postgresql://u:12/b@h/d",
        "postgresql://u:/b?c@h/d",
        "postgresql://u:a?b+c#d:e@h/d",
        "postgresql://u:100%@h/d",
        "postgresql://u: a b @h/my data",
        "postgresql://u@tenant:p@h/d",
        "postgresql://u@tenant@h/d",
        "postgresql://u:@[::1]:1/d",
        "postgresql://h/d?options=-c+search_path%3Da",
        "postgresql://h/d?options=-csearch_path=a",
        "postgresql://h/d?sslmode=&application_name&",
        "postgresql://h/d?user=u@tenant",
        "postgresql:///d?host=h:1",
        "postgresql:///d?host=h%3A1",
        "postgresql:///d?host=a&host=b",
        "postgresql:///d?host=a:1&host=b:2",
        "postgresql:///d?host=a,b&port=1,2",
        "postgresql:///d?host=a,b&port=1&port=2",
        "postgresql:///d?host=/cloudsql/project:region:name",
    ],
)
def test_what_sqlalchemy_reads_keeps_its_meaning(text):
    def meaning(url):
        return {name: value for name, value in parameters_of(url).items() if value.strip(",")}

    assert meaning(urls.backend_for(text).url) == meaning(make_url(text))


@pytest.mark.parametrize(
    ("text", "described"),
    [
        ("postgres://u:p@h:1/d?sslpassword=p", "postgresql://u@h:1/d"),
        ("postgresql://a:1,[::1]:2,b/d%40e", "postgresql://a:1,[::1]:2,b/d%40e"),
        ("host=/run/pg,b port=1 password=p", "postgresql://%2Frun%2Fpg:1,b:1"),
        ("service=ucb", "postgresql://?service=ucb"),
        ("sqlite:////data/ucb.db", "sqlite:////data/ucb.db"),
    ],
)
def test_a_description_names_the_place(text, described):
    assert urls.describe(urls.backend_for(text).url) == described


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://u:hunter2@127.0.0.1:{closed},127.0.0.1:{closed}/d",
        "postgresql://u:a@hunter2@127.0.0.1:{closed}/d",
        "postgresql://u:a@hunter2/b@127.0.0.1:{closed}/d",
        "postgresql://u:a@hunter2?b@127.0.0.1:{closed}/d",
        "postgresql://u:hunter2/b@127.0.0.1:{closed}/d",
        "postgresql://u:hunter2%zz@127.0.0.1:{closed}/d",
        "postgresql://u:hunter2%ff@127.0.0.1:{closed}/d",
        "postgresql://u:hunter2@[::1/d",
        "postgresql://u:hunter2@a..b/d",
        "postgresql://u:hunter2/d",
        "postgresql://127.0.0.1:{closed}/d?password=a@hunter2",
        "postgresql://127.0.0.1:{closed}/d?password=a&hunter2=b",
        "postgresql://127.0.0.1:{closed}/d&password=hunter2",
        "postgresql://127.0.0.1:{closed}?password=hunter2@127.0.0.1:{closed}",
        "host=127.0.0.1 port={closed} password=a hunter2",
        "host=127.0.0.1 port={closed} password='hunter2",
        "host=127.0.0.1 port={closed} user= password=hunter2",
        "host=127.0.0.1 port={closed},{closed} password=hunter2",
        "host=127.0.0.1 port={closed} dbname=postgresql://u:hunter2@h/d",
        "host=127.0.0.1;Password=hunter2",
    ],
)
def test_a_mistake_is_explained_without_the_password(form):
    text = form.format(closed=free_port())
    with pytest.raises(StorageError) as failure, closing(Database(text)) as database:
        database.migrate()
    assert "hunter2" not in "".join(traceback.format_exception(failure.value))


def test_every_secret_is_struck_from_a_message():
    url = urls.backend_for("password='a b' sslpassword='a b/c'").url
    assert urls.without_password("a b, a b/c, a%20b%2Fc, a+b", url) == "***, ***, ***, ***"
