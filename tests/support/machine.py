"""Ports, waiting, and programs that a machine may lack."""

import os
import shutil
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from random import SystemRandom

import pytest

ROOT = Path(__file__).parents[2]
IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0
PATIENCE_S = 60


def free_port():
    """Below the range that the kernel hands out, so that nothing else is given it meanwhile."""
    for port in SystemRandom().sample(range(20_000, 32_000), 100):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError("No port is free")


def wait_until(condition, what):
    """Returns the condition's first true value."""
    give_up = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < give_up, f"Gave up waiting for {what}"
        time.sleep(0.02)
    return value


def unavailable(reason):
    """A skip on a developer's machine, but a failure in CI, which must install everything."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def program(*names):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    return unavailable(f"{names[0]} is not installed")


def environment(**settings):
    """This process's, with only the given BUDGETED_UCB_* settings."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("BUDGETED_UCB_")}
    return inherited | {f"BUDGETED_UCB_{name.upper()}": str(v) for name, v in settings.items()}
