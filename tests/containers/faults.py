"""Each fault lasts for its `with` block. One that the crowd must notice waits until it has."""

import os
import signal
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.containers.images import run
from tests.containers.stack import inspect
from tests.support.machine import IS_ROOT, unavailable, wait_until


@contextmanager
def noticed_by(crowd):
    before = len(crowd.failures)
    yield
    wait_until(lambda: len(crowd.failures) > before, "a call to fail")


def crash(container):
    """After `docker kill`, which counts as a wish to stop, the restart policy would not apply."""
    pid = inspect(container)["State"]["Pid"]
    groups = Path(f"/proc/{pid}/cgroup")
    if not (IS_ROOT and groups.exists() and container in groups.read_text()):
        unavailable("Killing a container's process needs root, on the engine's own machine")
    os.kill(pid, signal.SIGKILL)
    wait_until(lambda: inspect(container)["State"]["Pid"] != pid, "the process to die")


@contextmanager
def kill_a_replica(stack, crowd, replica):
    crash(stack.container(replica))
    yield


@contextmanager
def pause_a_replica(stack, crowd, replica):
    container = stack.container(replica)
    try:
        with noticed_by(crowd):
            run("docker", "pause", container)
        yield
    finally:
        run("docker", "unpause", container)


@contextmanager
def cut_a_replica_off_from_the_database(stack, crowd, replica):
    link = stack.network("database"), stack.container(replica)
    try:
        with noticed_by(crowd):
            run("docker", "network", "disconnect", *link)
        yield
    finally:
        run("docker", "network", "connect", *link)


@contextmanager
def kill_postgresql(stack, crowd, replica):
    with noticed_by(crowd):
        crash(stack.container("postgres"))
    yield


@contextmanager
def recreate_a_replica_at_a_new_address(stack, crowd, replica):
    old = stack.address(container := stack.container(replica))
    run("docker", "rm", "--force", container)
    yield
    idle = (f"--network={stack.network('default')}", stack.images["PYTHON_IMAGE"], "sleep", "300")
    with ExitStack() as squatters:
        # The engine gives out the lowest free address, so idle containers take up to the old one.
        for _ in range(8):
            squatter = run("docker", "run", "--detach", *idle)
            squatters.callback(run, "docker", "rm", "--force", squatter)
            if stack.address(squatter) == old:
                break
        stack.compose("up", "--detach", "--no-deps", replica)
    assert stack.address(stack.container(replica)) != old


FAULTS = (
    kill_a_replica,
    pause_a_replica,
    cut_a_replica_off_from_the_database,
    kill_postgresql,
    recreate_a_replica_at_a_new_address,
)
