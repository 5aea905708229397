"""Keep what `attention` and a reset need, and the healthy devices' part of the fleet's figures.

No device's `needs_attention` changes here. One that has long earned nothing, or gone unanswered, is
left one step short of its flag, which the service then raises by its own rules.
"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

UNKNOWN_AT_FIRST = ("last_level", "last_heard_at", "usual_reward")
COUNTS = (
    "rounds_at_reset",
    "feedbacks_at_reset",
    "measured_at_reset",
    "violations_at_reset",
    "window_count",
    "dry_run",
    "collapsed",
    "silent_rounds",
    "silent_expiries",
)
AMOUNTS = (
    "window_reward",
    "newer_half_reward",
    "usual_votes",
    "earning_rate",
    "collapse_evidence",
    "longest_lag",
)


def _log(rounds: int) -> str:
    """A device's latest decisions: a bounded range of the primary key."""
    return f"FROM decisions WHERE device_uid = devices.uid AND round > devices.rounds - {rounds}"


def _latest(value: str, condition: str = "TRUE") -> str:
    return f"(SELECT {value} {_log(1000)} AND {condition} ORDER BY round DESC LIMIT 1)"


def _at_most(limit: int, value: str) -> str:
    return f"CASE WHEN {value} < {limit} THEN {value} ELSE {limit} END"


ANSWERED = "reward IS NOT NULL"
# PostgreSQL refuses a quotient that underflows.
MEAN = "CASE WHEN abs(total_reward) BETWEEN 1e-200 AND 1e200 THEN total_reward / feedbacks END"
FROM_THE_LOG = f"""
    last_level = {_latest("coalesce(used_level, level)")},
    last_heard_at = {_latest("closed_at", ANSWERED)},
    window_count = (SELECT count(reward) {_log(25)}),
    window_reward = (SELECT coalesce(sum(reward), 0) {_log(25)}),
    dry_run = (
        SELECT count(reward) FROM decisions WHERE device_uid = devices.uid
        AND round > coalesce({_latest("round", "reward <> 0")}, devices.rounds - 1000)
    ),
    silent_rounds = (
        SELECT count(*) FROM decisions WHERE device_uid = devices.uid
        AND round > coalesce({_latest("round", ANSWERED)}, devices.rounds - 1000)
    )
"""
UPDATES = (
    f"{FROM_THE_LOG} WHERE rounds > 0",
    # Where the log has been pruned, the totals still say something.
    f"window_count = 1, window_reward = coalesce({MEAN}, 0) "
    "WHERE window_count = 0 AND feedbacks > 0",
    "dry_run = CAST(feedbacks AS BIGINT) WHERE total_reward = 0 AND feedbacks > 0 "
    "AND window_reward = 0",
    f"dry_run = 0, usual_reward = {MEAN}, usual_votes = 1 WHERE total_reward < 0 AND feedbacks > 0",
    f"dry_run = {_at_most(99, 'dry_run')}, silent_rounds = {_at_most(199, 'silent_rounds')} "
    "WHERE dry_run > 99 OR silent_rounds > 199",
)


def upgrade() -> None:
    for name in UNKNOWN_AT_FIRST:
        op.add_column("devices", sa.Column(name, sa.Double))
    for names, kind in ((COUNTS, sa.BigInteger), (AMOUNTS, sa.Double)):
        for name in names:
            op.add_column("devices", sa.Column(name, kind, nullable=False, server_default="0"))
    for update in UPDATES:
        op.execute(f"UPDATE devices SET {update}")

    for count in ("measured", "violations"):
        name = f"healthy_{count}"
        op.add_column(
            "fleet_totals", sa.Column(name, sa.BigInteger, nullable=False, server_default="0")
        )
        op.execute(
            f"UPDATE fleet_totals SET {name} = (SELECT coalesce(sum(CAST({count} AS BIGINT)), 0) "
            "FROM devices WHERE NOT needs_attention) WHERE slot = 0"
        )
