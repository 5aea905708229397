"""A fleet on the `fading` link, and the requests that its gateways would send."""

from random import Random

from budgeted_ucb_client import Client, DecideItem, DeviceItem, FeedbackItem
from budgeted_ucb_sim.playing import fleet
from budgeted_ucb_sim.world.links import Radio
from budgeted_ucb_sim.world.scenarios import SCENARIOS

SCENARIO = SCENARIOS["fading"](Radio())


class Workload:
    def __init__(self, url: str, device_count: int) -> None:
        self._client = Client(url, timeout_s=60)
        self._random = Random(0)
        self.names = [f"bench-{number}" for number in range(device_count)]

    def train(self, rounds: int) -> None:
        items = [DeviceItem(device_id=name, levels=SCENARIO.levels) for name in self.names]
        fleet.register(self._client, items)
        for _ in range(rounds):
            self.answer(self.feedbacks(len(self.names)))

    def answer(self, items: list[FeedbackItem]) -> None:
        fleet.in_batches(self._client.feedback_batch, items)

    def decides(self, count: int) -> list[DecideItem]:
        """Every device takes its turn, in a random order, so none is asked twice in a batch."""
        order = self._random.sample(self.names, len(self.names))
        return [
            {"device_id": order[number % len(order)], "cap": self._random.uniform(0.15, 1.1)}
            for number in range(count)
        ]

    def feedbacks(self, count: int) -> list[FeedbackItem]:
        """Makes the decisions that these answer."""
        items: list[FeedbackItem] = []
        for decision in fleet.in_batches(self._client.decide_batch, self.decides(count)):
            arm = SCENARIO.levels.index(decision.level)
            reward, cost = SCENARIO.link.transmit(arm, self._random)
            items.append({"decision_id": decision.decision_id, "reward": reward, "cost": cost})
        return items
