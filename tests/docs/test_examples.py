"""The docs' examples work as they are printed."""

import re
import subprocess
from types import SimpleNamespace

import pytest

from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.service.errors import ServiceError
from budgeted_ucb.settings import Settings
from tests.learning.links import EXACT, play
from tests.support.api import Device, ok
from tests.support.docs import blocks
from tests.support.machine import PATIENCE_S, ROOT, free_port, program
from tests.support.service import Service

PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]


class Radio:
    def __init__(self):
        self.levels_used = []
        self.level = 14

    def uplinks(self):
        """A strong link with gaps of 2 and 1, a repeat, a late packet and a rejoin."""
        counters = {"first": [40, 41, 44, 44, 43, 45, 47], "second": range(60)}
        for session, heard in counters.items():
            for counter in heard:
                self.levels_used.append(self.level)
                yield SimpleNamespace(
                    session=session, counter=counter, level=self.level, snr_db=self.level - 2
                )

    def command(self, level):
        self.level = level

    def packets(self):
        return range(5)

    def allowed_ma(self):
        return 20

    def present_controller(self):
        return 14

    def send(self, packet, level):
        self.levels_used.append(level)
        return level > 2, 10 + level


def run_python(block, url):
    names = {"radio": Radio()}
    exec(block.replace("http://localhost:8000", url), names)
    if "client" in names:
        names["client"].close()
    return names["radio"]


def test_the_curl_calls_get_the_replies_shown(sqlite_url, tmp_path):
    program("curl")
    pages = ("README.md", "docs/gateway.md", "docs/api.md")
    text = "".join(block for page in pages for block in blocks(page, "console"))
    calls = re.findall(r"^\$ (.*)\n(.*)", text, re.MULTILINE)
    assert len(calls) >= 7
    with Service(sqlite_url) as service:
        for command, shown in calls:
            command = command.replace("/tmp/", "./").replace(":8000", f":{service.port}")
            reply = subprocess.check_output(command, shell=True, text=True, cwd=tmp_path)
            assert re.fullmatch(".*".join(map(re.escape, shown.split("…"))), reply), reply


def assert_each_packet_and_gap_came_once(device):
    counts = device.get()
    assert (counts["rounds"], counts["feedbacks"], counts["lost"]) == (65, 64, 3)
    answered = [entry for entry in device.log(limit=100)["items"] if entry["reward"] is not None]
    assert {entry["margin_db"] - entry["used_level"] for entry in answered} == {5.5}


def test_the_guides_first_loop_reports_each_packet_and_gap_once(sqlite_service):
    radio = run_python(blocks("docs/gateway.md", "python")[0], sqlite_service.url)
    assert_each_packet_and_gap_came_once(Device(sqlite_service.http, "pump-7"))
    assert radio.levels_used[-1] < 14


def assert_it_commands_each_change(command, device, folder):
    lines = [f"{p.session} {p.counter} {p.level} {p.snr_db:.1f}\n" for p in Radio().uplinks()]
    printed = subprocess.check_output(
        command, input="".join(lines), cwd=folder, text=True, timeout=PATIENCE_S
    )
    assert_each_packet_and_gap_came_once(device)
    decided = [entry["level"] for entry in device.log(limit=100)["items"]]
    commands = [int(level) for level in printed.split()]
    assert commands
    assert commands == [level for level in decided if level != 14]


def test_the_guides_curl_loop_does_the_same(sqlite_service, tmp_path):
    program("curl")
    register = blocks("docs/gateway.md", "console")[0].splitlines()[0].removeprefix("$ ")
    script = f"{register} > /dev/null\n{blocks('docs/gateway.md', 'sh')[0]}"
    command = ["sh", "-c", script.replace(":8000", f":{sqlite_service.port}")]
    assert_it_commands_each_change(command, Device(sqlite_service.http, "meter-1"), tmp_path)


@pytest.mark.slow
def test_the_guides_java_loop_does_the_same_in_a_locale_with_decimal_commas(
    sqlite_service, tmp_path
):
    program("javac")  # Running a source file takes the compiler.
    (source,) = blocks("docs/gateway.md", "java")
    (tmp_path / "Gateway.java").write_text(source.replace(":8000", f":{sqlite_service.port}"))
    command = [program("java"), "-Duser.language=de", "Gateway.java"]
    assert_it_commands_each_change(command, Device(sqlite_service.http, "valve-3"), tmp_path)


def test_the_guides_other_python_runs(sqlite_service):
    for block in blocks("docs/gateway.md", "python")[1:]:
        run_python(block, sqlite_service.url)
    assert ok(sqlite_service.http.get("/devices/meter-2"))["feedbacks"] == 10
    shadowed = ok(sqlite_service.http.get("/devices/meter-3"))
    assert [arm["plays"] for arm in shadowed["arms"]] == [0, 0, 5]


def test_the_guides_fallback_transmits_without_a_service():
    (block,) = [each for each in blocks("docs/gateway.md", "python") if "last_level" in each]
    assert run_python(block, f"http://127.0.0.1:{free_port()}").levels_used == [2] * 5


def test_the_example_policy_learns(monkeypatch):
    names = {}
    exec(*blocks("docs/architecture.md", "python"), names)
    monkeypatch.setitem(POLICIES, "greedy", names["Greedy"])
    assert play(EXACT, 0, 500, policy="greedy").share > 0.95


def test_every_setting_error_and_policy_is_documented():
    def text(name):
        return (ROOT / "docs" / name).read_text(encoding="utf-8")

    assert not [
        name for name in Settings.model_fields if f"`{name.upper()}`" not in text("operating.md")
    ]
    assert not [
        e.code for e in ServiceError.__subclasses__() if f"`{e.code}`" not in text("api.md")
    ]
    assert not [name for name in POLICIES if f"`{name}`" not in text("learner.md")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            bare = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
            assert anchor in [heading.replace(" ", "-") for heading in bare]
