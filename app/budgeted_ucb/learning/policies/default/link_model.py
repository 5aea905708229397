"""Each level's chance of delivery, by the product-limit estimator.

A packet's *need* is the lowest strength at which it would have arrived. One heard at strength x
with margin m had the need x − m. One lost at x had a need above x, which makes it a right-censored
observation; a collision is a need that no strength meets. For each strength b, ascending:

    hazard(b)  = (cleared(b) + h₀(b) + hazard(b − 1) / 2) / (at_risk(b) + 1)
    once(b)    = 1 − Π over j ≤ b of (1 − hazard(j))

`at_risk` counts the packets whose need was above the strength below b, and `cleared` those of them
whose need b met. Both fade. The prior follows the strength below, so more power is expected to help
where the last step did. A level that sends t copies, with independence ρ, then delivers

    implied(a) = 1 − (1 − once(strength of a)) ^ (1 + ρ (t − 1))

Margins can mislead, so a level's own n packets correct that. Its `surplus` is how many more of them
arrived than was implied when they were sent:

    mean(a)    = implied(a) + surplus(a) / (50 + n)
    U(a)       = mean(a) + √(mean(a) · (1 − mean(a)) / (50 + n))

Reference: Kaplan and Meier, "Nonparametric estimation from incomplete observations", Journal of
the American Statistical Association 53, 1958.

Say that one packet in five is lost at 14 dBm, and the others have 2 or 8 dB to spare. Half of
those would have arrived at 8 dBm, and none at 2 dBm:

>>> from budgeted_ucb.learning.policies.default.ladder import Ladder
>>> ladder, link = Ladder((2, 8, 14), None, None, None), LinkModel.blank(3)
>>> for _ in range(50):
...     link.learn_lost(ladder, arm=2, count=1)
...     for margin_db in (2, 8, 2, 8):
...         link.learn_heard(ladder, arm=2, margin_db=margin_db)
>>> [round(chance, 1) for chance in link.implied(ladder)]
[0.0, 0.4, 0.8]
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, pairwise
from math import exp, log, sqrt

from budgeted_ucb.learning.clamping import at_most, clamp
from budgeted_ucb.learning.policies.default import parameters as tuned
from budgeted_ucb.learning.policies.default.arithmetic import NEGLIGIBLE
from budgeted_ucb.learning.policies.default.ladder import Ladder
from budgeted_ucb.learning.record import Column, Record


@dataclass(slots=True)
class LinkModel(Record):
    without_margin: float
    """Packets in a row that arrived with no margin."""
    waived_db: float
    """The part of `ALLOWANCE_DB` that the lowest margin heard has shown to be needless."""
    odds_of_half: float
    """The log of how much better ρ = ½ has predicted than ρ = 0, and `odds_of_one` for ρ = 1."""
    odds_of_one: float
    at_risk: Column
    """By rank, as is `cleared`. Where levels share a strength, the last places are not used."""
    cleared: Column
    sent: Column
    surplus: Column

    @property
    def independence(self) -> float:
        """ρ, as its posterior mean."""
        half, one = exp(self.odds_of_half), exp(self.odds_of_one)
        return (half / 2 + one) / (1 + half + one)

    def missed_once(self, ladder: Ladder, up_to: int | None = None) -> list[float]:
        """1 − once(b), by rank."""
        missed, hazard, by_rank = 1.0, 0.0, []
        for prior, cleared, at_risk in zip(_priors(ladder)[:up_to], self.cleared, self.at_risk):
            hazard = (cleared + prior + 0.5 * hazard) / (at_risk + 1.0)
            by_rank.append(missed := missed * (1.0 - hazard))
        return by_rank

    def implied(self, ladder: Ladder) -> list[float]:
        missed = self.missed_once(ladder)
        if not ladder.has_repeats:
            return [1.0 - missed[rank] for rank in ladder.rank_of]
        rho, levels = self.independence, zip(ladder.rank_of, ladder.copies)
        return [1.0 - missed[rank] ** (1.0 + rho * (copies - 1)) for rank, copies in levels]

    def deliveries(self, ladder: Ladder, errors: float) -> list[float]:
        """mean(a), moved by this many standard errors.

        They are wider in the first 50 packets, so that one early loss does not hold a device up.
        """
        worth = float(tuned.MARGINS_WORTH)
        errors *= sqrt(worth / clamp(self.at_risk[0], 1.0, worth))
        bounds = []
        for mean, sent, surplus in zip(self.implied(ladder), self.sent, self.surplus):
            if sent:
                mean = clamp(mean + surplus / (worth + sent), 0.0, 1.0)
            bounds.append(mean + errors * sqrt((mean - mean * mean) / (worth + sent)))
        return bounds

    def learn_heard(self, ladder: Ladder, arm: int, margin_db: float | None) -> None:
        own, strengths = ladder.rank_of[arm], ladder.strengths
        missed = self.missed_once(ladder, up_to=own + 1)
        self._count(ladder, arm, missed[own], sent=1, arrived=1)
        if (copies := ladder.copies[arm]) > 1:  # Copies before the one heard may have been lost.
            chances = [missed[own] ** before for before in range(copies)]
            lost_before = sum([n * chance for n, chance in enumerate(chances)]) / sum(chances)
            self._censor(own, self.independence * lost_before)
        # The chance that each weaker strength would have met this packet's need.
        if margin_db is None:
            self.without_margin += 1
            met = [(1.0 - weaker) / (1.0 - missed[own] + NEGLIGIBLE) for weaker in missed[:own]]
        else:
            self.without_margin = 0.0
            need = strengths[own] - margin_db + self.allow_for(margin_db)
            met = [0.5 + (weaker - need) / tuned.MARGIN_BLUR_DB for weaker in strengths[:own]]
        at_risk, cleared, below = self.at_risk, self.cleared, 0.0
        for rank, chance in enumerate([*met, 1.0]):
            at_risk[rank] += 1.0 - below
            if chance >= 1.0:
                cleared[rank] += 1.0 - below
                break
            if chance > 0.0:
                cleared[rank] += chance - below
                below = chance

    def learn_lost(self, ladder: Ladder, arm: int, count: float) -> None:
        own = ladder.rank_of[arm]
        self._count(ladder, arm, self.missed_once(ladder)[own], sent=count, arrived=0)
        self._censor(own, count * (1 + self.independence * (ladder.copies[arm] - 1)))

    def allow_for(self, margin_db: float) -> float:
        """How much too high margins may read, now that this one has been heard."""
        waived_db = tuned.ALLOWANCE_DB + tuned.NEAR_FLOOR_DB - margin_db
        self.waived_db = clamp(waived_db, self.waived_db, tuned.ALLOWANCE_DB)
        return tuned.ALLOWANCE_DB - self.waived_db

    def adopt(self, ladder: Ladder, once: list[float], packets: float) -> None:
        """Start as if this many packets had shown these chances for one copy, which are by arm."""
        self.at_risk, self.cleared, below = [0.0] * len(once), [0.0] * len(once), 0.0
        for rank in range(len(ladder.strengths)):
            own = max([x for x, at in zip(once, ladder.rank_of) if at == rank])
            self.at_risk[rank] = packets * (1 - below)
            self.cleared[rank] = packets * ((chance := clamp(own, below, 1.0)) - below)
            below = chance

    def _censor(self, own: int, count: float) -> None:
        for rank in range(own + 1):
            self.at_risk[rank] += count

    def _count(self, ladder: Ladder, arm: int, missed: float, sent: float, arrived: int) -> None:
        """Fades the past, and scores the predictions on one arrival or on a run of losses."""
        kept = (1.0 - 1.0 / tuned.LINK_MEMORY) ** sent
        for rank in compress(ladder.arms, self.at_risk):
            self.at_risk[rank] *= kept
            self.cleared[rank] *= kept
        kept = sqrt(kept)
        for used in compress(ladder.arms, self.sent):
            self.sent[used] *= kept
            self.surplus[used] *= kept
        if repeats := ladder.copies[arm] - 1:
            losses = [missed ** (1 + rho * repeats) for rho in (0, 0.5, 1)]
            none, half, one = (sent * log(abs(arrived - x) + tuned.LEAST_CHANCE) for x in losses)
            missed **= 1 + self.independence * repeats
            most = tuned.MOST_LOG_ODDS
            self.odds_of_half = clamp(self.odds_of_half + half - none, -most, most)
            self.odds_of_one = clamp(self.odds_of_one + one - none, -most, most)
        self.sent[arm] += sent
        self.surplus[arm] += arrived - sent * (1.0 - missed)


@lru_cache(maxsize=256)
def _priors(ladder: Ladder) -> list[float]:
    """h₀, by rank. The weakest strength gets what the next one does."""
    steps_db = [above - below for below, above in pairwise(ladder.strengths)] or [1.0]
    return [at_most(tuned.HAZARD_PER_DB * step_db, 0.25) for step_db in (steps_db[0], *steps_db)]
