"""The three base images: those named or already pulled, or else stand-ins made from Debian."""

import ast
import hashlib
import os
import shutil
import ssl
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.support.machine import IS_ROOT, program, unavailable

PUBLIC = {
    "python": "python:3.11-slim",
    "postgres": "postgres:15-alpine",
    "nginx": "nginx:stable-alpine",
}
RECIPES = Path(__file__).with_name("stand_ins")
RELEASE = "bookworm"  # It has Python 3.11 and PostgreSQL 15.
DEBIAN = f"budgeted-ucb-stand-in/debian:{RELEASE}"
PIP_OPTIONS = ("index-url", "extra-index-url", "trusted-host", "proxy", "default-timeout")
PROXIES = ("http_proxy", "https_proxy", "no_proxy")


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, timeout=1500, **options)
    assert result.returncode == 0, f"{command}\n{result.stdout[-3000:]}\n{result.stderr[-3000:]}"
    return result.stdout.strip()


def succeeds(*command):
    return subprocess.run(command, capture_output=True).returncode == 0


def proxy_arguments():
    return [f"--build-arg={name}={os.environ[name]}" for name in PROXIES if name in os.environ]


def base_images():
    """As the variables that the compose file reads."""
    chosen = {
        name: os.environ.get(f"{name.upper()}_IMAGE") or (_exists(public) and public)
        for name, public in PUBLIC.items()
    }
    if lacking := [name for name, image in chosen.items() if not image]:
        _bootstrap_debian()
        with ThreadPoolExecutor() as pool:
            chosen.update(zip(lacking, pool.map(_stand_in, lacking), strict=True))
    return {f"{name.upper()}_IMAGE": image for name, image in chosen.items()}


def _exists(image):
    return succeeds("docker", "image", "inspect", image)


def _bootstrap_debian():
    if _exists(DEBIAN):
        return
    if not IS_ROOT:
        unavailable(f"Pull {', '.join(PUBLIC.values())}, or run as root to make stand-ins")
    mirror = os.environ.get("DEBIAN_MIRROR", "").split()
    with tempfile.TemporaryDirectory() as folder:
        root, archive = f"{folder}/root", f"{folder}/root.tar"
        run(program("debootstrap"), "--variant=minbase", RELEASE, root, *mirror)
        run("tar", "-cf", archive, "-C", root, "--exclude=*.deb", ".")
        run("docker", "import", archive, DEBIAN)


def _stand_in(name):
    """Tagged by all that goes into it, so that it is built again only after a change."""
    with tempfile.TemporaryDirectory() as folder:
        context = Path(shutil.copytree(RECIPES, folder, dirs_exist_ok=True))
        _copy_pip_settings(context)
        digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(context.iterdir())))
        image = f"budgeted-ucb-stand-in/{name}:{digest.hexdigest()[:12]}"
        if not _exists(image):
            options = [f"--file={name}.Dockerfile", f"--build-arg=BASE={DEBIAN}", f"--tag={image}"]
            run("docker", "build", "--force-rm", *options, *proxy_arguments(), ".", cwd=context)
    return image


def _copy_pip_settings(context):
    lines = run(sys.executable, "-m", "pip", "config", "list").splitlines()
    pairs = [line.partition(".")[2].split("=", 1) for line in lines]
    # The environment's are listed first, and win.
    settings = {key: ast.literal_eval(value) for key, value in reversed(pairs)}
    certificates = settings.get("cert") or ssl.get_default_verify_paths().cafile
    shutil.copy(certificates, context / "certificates.pem")
    kept = [f"{key} = {' '.join(settings[key].split())}" for key in PIP_OPTIONS if key in settings]
    (context / "pip.conf").write_text(
        "\n".join(["[global]", "cert = /etc/certificates.pem", *kept])
    )
