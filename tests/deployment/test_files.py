"""What can be checked of the container files without a Docker engine."""

import re
import subprocess

import yaml

from tests.containers.images import PUBLIC, run
from tests.containers.stack import compose_command
from tests.support.machine import ROOT, environment, program


def test_hadolint_finds_nothing():
    result = subprocess.run([program("hadolint"), "Dockerfile"], cwd=ROOT, capture_output=True)
    assert result.returncode == 0, result.stdout.decode()


def test_the_context_holds_just_what_is_copied():
    copies = re.findall(r"^COPY (?!--from)(.*) \S+$", (ROOT / "Dockerfile").read_text(), re.M)
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in rules
    assert {rule[1:] for rule in rules if rule.startswith("!")} == set(" ".join(copies).split())


def test_compose_defaults_to_the_public_images_and_publishes_only_nginx_on_loopback():
    defaults = environment() | {f"{name.upper()}_IMAGE": "" for name in PUBLIC}
    text = run(*compose_command(), "--profile", "loadtest", "config", cwd=ROOT, env=defaults)
    assert all(image in text for image in PUBLIC.values())
    services = yaml.safe_load(text)["services"]
    ((name, (port,)),) = [(n, s["ports"]) for n, s in services.items() if "ports" in s]
    assert name == "nginx"
    assert "127.0.0.1" in str(port)
