"""Databases that release b9f2fb7 wrote, and what it answered about them.

Their devices are `policy.NAME`, with decisions in every state; `unplayed`; `settled.LINK` and
`settled.LINK.costs`, after 1,500 rounds; and `trapped.MISHAP`. They were made through that
release's HTTP API, by tests/released/record.py as of commit 0e93fdd. Each later format has a folder
of its own beside them.
"""

import json
import re
import sqlite3
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import make_url

from tests.support.machine import ROOT
from tests.support.service import Service

FOLDER = ROOT / "tests" / "released"
LATER_FOLDERS = sorted(FOLDER.glob("schema_*"))


def kind_of(database_url):
    return make_url(database_url).get_backend_name()


def load(database_url, folder=FOLDER):
    """Fills an empty database."""
    kind = kind_of(database_url)
    dump = (folder / f"{kind}.sql").read_text(encoding="utf-8")
    if kind == "sqlite":
        with closing(sqlite3.connect(make_url(database_url).database)) as connection:
            connection.executescript(f"PRAGMA page_size = 2048; PRAGMA journal_mode = WAL; {dump}")
        return
    # Without psql's own commands, and into the URL's schema in place of `public`.
    dump = re.sub(r"^\\.*|^SELECT pg_catalog.set_config.*|\bpublic\.", "", dump, flags=re.MULTILINE)
    with psycopg.connect(database_url) as connection:
        connection.execute(dump)


def serve(database_url, folder=FOLDER, **settings):
    """Today's service on the release's data, which retention would otherwise prune as it ages."""
    load(database_url, folder)
    return Service(database_url, retention_days=1e6, **settings)


def answers(kind):
    """`fleet` and `retries`; and by each device's name, `devices` and `logs`."""
    recorded = json.loads((FOLDER / "answers.json").read_text(encoding="utf-8"))
    return recorded["both"] | recorded[kind]


def assert_kept(now, then, but=(), where=""):
    """Replies may have gained fields. A last digit may differ between maths libraries."""
    if isinstance(then, dict):
        for key in then.keys() - but:
            assert_kept(now[key], then[key], but, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for place, pair in enumerate(zip(now, then, strict=True)):
            assert_kept(*pair, but, f"{where}/{place}")
    else:
        assert now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then), where
