"""A throwaway PgBouncer in transaction mode."""

import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
from sqlalchemy import make_url

from tests.support.machine import IS_ROOT, free_port, program, wait_until


@contextmanager
def pgbouncer(postgres, pool_size):
    """Yields a URL that reaches `postgres` through the pool."""
    direct, port = make_url(postgres.url), free_port()
    url = direct.set(port=port).render_as_string(hide_password=False)

    def answers():
        try:
            psycopg.connect(url).close()
        except psycopg.OperationalError:
            return False
        return True

    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        Path(folder, "users").write_text(f'"{direct.username}" "{direct.password}"\n')
        Path(folder, "pool.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\n"
            f"default_pool_size = {pool_size}\nserver_round_robin = 1\n"
        )
        command = [program("pgbouncer"), "--quiet", "pool.ini"]
        # PgBouncer refuses to run as root.
        with subprocess.Popen(command, cwd=folder, user="postgres" if IS_ROOT else None) as pool:
            try:
                wait_until(answers, "PgBouncer to start")
                yield url
            finally:
                pool.kill()
