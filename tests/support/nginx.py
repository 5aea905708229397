"""A real nginx as a child process, with all of its files in one folder."""

import subprocess
from contextlib import contextmanager

from tests.support.machine import free_port, program, wait_until

TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


@contextmanager
def nginx(folder, site):
    """Yields its URL. `site` is the `http` block's text, and its `listen 8080` gets a free port."""
    address = f"127.0.0.1:{free_port()}"
    site = site.replace("listen 8080", f"listen {address}")
    paths = "".join(f"{kind}_temp_path {kind};" for kind in TEMPORARY)
    main = "daemon off; master_process off; pid pid; events {}"
    (folder / "nginx.conf").write_text(f"{main} http {{ {paths}\n{site} }}")
    command = [program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "log"]
    with subprocess.Popen(command) as process:
        try:
            wait_until((folder / "pid").exists, "nginx to start")
            yield f"http://{address}"
        finally:
            process.terminate()
