"""What can be checked of the container files without a Docker engine."""

import re
import subprocess

import yaml

from tests.containers.images import PUBLIC, run
from tests.containers.stack import CONTROLLER_VARIABLES, compose_command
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
    profiles = ("--profile", "loadtest", "--profile", "chirpstack")
    text = run(*compose_command(), *profiles, "config", cwd=ROOT, env=defaults)
    assert all(image in text for image in PUBLIC.values())
    services = yaml.safe_load(text)["services"]
    ((name, (port,)),) = [(n, s["ports"]) for n, s in services.items() if "ports" in s]
    assert name == "nginx"
    assert "127.0.0.1" in str(port)


def test_without_its_profile_the_controller_is_left_out_and_needs_no_variable(tmp_path):
    (empty := tmp_path / ".env").touch()
    unset = {k: v for k, v in environment().items() if k not in CONTROLLER_VARIABLES}
    command = [*compose_command(), "--env-file", empty, "config"]
    result = subprocess.run(command, cwd=ROOT, env=unset, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    # Compose 1 prints every service, and later ones only those that would start.
    services = yaml.safe_load(result.stdout)["services"]
    started = {name for name, service in services.items() if "profiles" not in service}
    assert started == {"postgres", "replica-1", "replica-2", "nginx", "fleet"}


def test_the_image_has_the_versions_that_are_tested():
    def pins(name):
        return set(re.findall(r"^\S+==\S+", (ROOT / f"{name}.lock").read_text(), re.M))

    assert pins("requirements") < pins("requirements-chirpstack") < pins("requirements-dev")
