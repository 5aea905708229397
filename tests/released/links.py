"""The links that the recorded devices lived on. Rounds count from 0."""

from dataclasses import dataclass, field
from math import exp
from random import Random

DRAWS_MA = dict(zip(range(2, 21, 2), (24, 26, 29, 33, 38, 45, 55, 70, 90, 120), strict=True))
ERROR_CODE = 65535


@dataclass
class Packets:
    """A radio whose packets arrive if its power meets the link's need, with one mishap or none."""

    mishap: str | None
    need_dbm: float
    rounds: int
    usual_cap: float = 80
    settings: dict = field(default_factory=dict)
    seed: int = 0

    def __post_init__(self):
        self._random = Random(self.seed)
        self._unmetered = 0.0
        self.delivered, self.over = [], []

    def registration(self, name):
        return {"device_id": name, "levels": list(DRAWS_MA), "seed": self.seed, **self.settings}

    @property
    def finished(self):
        return len(self.delivered) == self.rounds

    @property
    def cap(self):
        return self.usual_cap * self._airtime

    @property
    def _airtime(self):
        return 0.25 if self.mishap == "faster-data-rate" and len(self.delivered) >= 200 else 1

    def transmit(self, level):
        played = len(self.delivered)
        power = 22 - level if self.mishap == "power-indices" else level
        cost = 0.0
        for _ in range(4 if self.mishap == "retries" else 1):
            cost += DRAWS_MA[power] * self._airtime * self._random.gauss(1, 0.03)
            arrived = self._random.random() < 1 / (1 + exp((self.need_dbm - power) / 1.5))
            if arrived:
                break
        if self.mishap == "gateway-off" and 300 <= played < 450:
            arrived = False
        self.over.append(cost > self.cap)
        self.delivered.append(arrived)
        match self.mishap:
            case "weak-link" if not arrived:
                return 0, None
            case "meter-error-code" if played < 500 and played % 100 >= 97:
                cost = ERROR_CODE
            case "coarse-meter":
                ticks, self._unmetered = divmod(self._unmetered + cost, 170)
                cost = ticks * 170
            case "wild-first-reward" if played == 0:
                return ERROR_CODE, cost
        return int(arrived), cost

    def last_hundred(self):
        return {"delivered": sum(self.delivered[-100:]), "over": sum(self.over[-100:])}


TRAPS = [
    Packets("faster-data-rate", 12, 550),
    Packets("weak-link", 15, 500, 150, {"cost_weight": 0.004}),
    Packets("gateway-off", 10, 550, 80, {"cost_weight": 0.004}),
    Packets("meter-error-code", 12, 600),
    Packets("retries", 8, 500),
    Packets("coarse-meter", 12, 500),
    Packets("wild-first-reward", 12, 600),
    Packets("power-indices", 10, 500),
]
