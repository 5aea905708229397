from contextlib import closing

import pytest

from tests.containers.images import base_images, proxy_arguments, run, succeeds
from tests.containers.stack import Stack
from tests.support.machine import ROOT, program, unavailable


@pytest.fixture(scope="session")
def images():
    if not succeeds(program("docker"), "info"):
        unavailable("No Docker engine answers")
    chosen = base_images()
    print("\nBase images:", *chosen.values())
    return chosen


@pytest.fixture(scope="session")
def image(images):
    """Its tag is left in place, which keeps its layers for Compose and for the next run."""
    tag, base = "budgeted-ucb:test", f"--build-arg=PYTHON_IMAGE={images['PYTHON_IMAGE']}"
    return run("docker", "build", "--quiet", "--tag", tag, base, *proxy_arguments(), ROOT)


@pytest.fixture(scope="session")
def stack(images, image):
    with closing(Stack(images)) as stack:
        stack.up()
        yield stack
