import csv
from math import log2

import pytest
from matplotlib.image import imread

from tests.support.service import run_command

FIGURES = ["budget", "caps", "growth", "linear-caps", "random-caps", "scalability"]


@pytest.mark.slow
def test_it_writes_six_figures_and_numbers_that_agree(sqlite_service, tmp_path):
    def rows(name, **wanted):
        with (tmp_path / f"{name}.csv").open() as file:
            return [row for row in csv.DictReader(file) if row.items() >= wanted.items()]

    options = ("--out", tmp_path, "--rounds", 48, "--seeds", 1, "--url", sqlite_service.url)
    result = run_command("reproduce", *options)
    assert result.returncode == 0, result.stderr
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == FIGURES
    assert all(imread(path).std() > 0.02 for path in tmp_path.glob("*.png"))
    assert len(rows("summary")) == 14
    assert all(row["policy"] in result.stdout for row in rows("summary"))

    # On this link UCB1 tries each level once, then stays at full power.
    powers = [0.1 + 0.09 * arm for arm in range(11)] + [1.0] * 37
    caps = [float(row["random"]) for row in rows("caps")]
    violations = sum(power > cap for power, cap in zip(powers, caps, strict=True))
    reward = 1e6 * sum(log2(1 + power) for power in powers)
    optimum = 1e6 * sum(log2(1 + max(p for p in powers if p <= cap)) for cap in caps)
    (summary,) = rows("summary", caps="random", policy="ucb1")
    assert float(summary["violations"]) == violations
    assert float(summary["objective"]) == pytest.approx(reward - 1e6 * violations)
    assert float(summary["regret"]) == pytest.approx(reward - optimum)
    (last,) = rows("random-caps", policy="ucb1", round="48")
    assert float(last["violation_rate"]) == pytest.approx(violations / 48)
    for budget in ("3", "T"):
        (grown,) = rows("growth", policy="ucb1", budget_rounds=budget, rounds="48")
        assert float(grown["violations"]) == violations
    levels = [int(row["levels"]) for row in rows("scalability", policy="default")]
    assert levels == [5, 10, 15, 20, 25, 30]
