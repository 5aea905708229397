"""Short ways to say what a test does over HTTP, with no SDK in between."""

LEVELS = [0.1, 0.4, 0.7, 1.0]


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def refused(response, status, code, *pointers):
    """Checks that the reply is this problem, and returns its detail."""
    problem = ok(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert (problem["status"], problem["code"]) == (status, code)
    assert problem["title"]
    assert problem["detail"]
    if pointers:
        assert [fault["pointer"] for fault in problem["errors"]] == list(pointers)
    return problem["detail"]


class Device:
    def __init__(self, http, name):
        self.http, self.name, self.path = http, name, f"/devices/{name}"

    def put(self, levels=LEVELS, **settings):
        return self.http.put(self.path, json={"levels": levels, **settings})

    def patch(self, **settings):
        return self.http.patch(self.path, json=settings)

    def hear(self, level=0.4, cost=0.4, reward=1, **fields):
        """One packet, reported in `last`."""
        return self.decide(9, last={"reward": reward, "cost": cost, "level": level, **fields})

    def history(self, **query):
        return ok(self.http.get(f"{self.path}/history", params=query))["items"]

    def register(self, levels=LEVELS, **settings):
        ok(self.put(levels, **settings), 201)
        return self

    def get(self):
        return ok(self.http.get(self.path))

    def ask(self, cap=0.55, **fields):
        return self.http.post("/decide", json={"device_id": self.name, "cap": cap, **fields})

    def decide(self, cap=0.55, **fields):
        return ok(self.ask(cap, **fields))

    def report(self, decision, reward=1.0, cost=0.1, **fields):
        body = {"decision_id": decision["decision_id"], "reward": reward, "cost": cost, **fields}
        return self.http.post("/feedback", json=body)

    def play(self, caps, **fields):
        """On a link where both reward and cost equal the level."""
        decisions = []
        for cap in caps:
            decisions.append(decision := self.decide(cap, **fields))
            ok(self.report(decision, decision["level"], decision["level"]))
        return decisions

    def log(self, **query):
        return ok(self.http.get(f"{self.path}/decisions", params=query))


def batch(http, path, items):
    return ok(http.post(f"{path}/batch", json={"items": items}))["results"]


def every_page(http, path, **query):
    items = []
    while True:
        page = ok(http.get(path, params=query))
        items += page["items"]
        if page["next_cursor"] is None:
            return items
        query["cursor"] = page["next_cursor"]


def metrics(http):
    """Each sample's value by its name and labels, without the common prefix."""
    response = http.get("/metrics")
    assert response.status_code == 200, response.text
    samples = [line.rsplit(" ", 1) for line in response.text.splitlines() if line[0] != "#"]
    return {name.removeprefix("budgeted_ucb_"): float(value) for name, value in samples}
