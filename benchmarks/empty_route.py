"""The yardstick: a FastAPI route with the service's own models that does no work."""

import socket

import uvicorn
from fastapi import FastAPI

from budgeted_ucb.service.decisions.replies import Decision
from budgeted_ucb.service.decisions.requests import Decide

LEVEL = 0.46

app = FastAPI()


@app.get("/healthz")
async def health() -> None:
    pass


@app.post("/decide")
async def decide(body: Decide) -> Decision:
    return {
        "decision_id": "5d41402abc4b2a76-41",
        "device_id": body.device_id,
        "round": 41,
        "level": LEVEL,
        "mode": "safe",
        "cap": body.cap,
        "expected_cost": 0.46,
        "budget": 0.49,
        "violation_rate": 0.0,
    }


if __name__ == "__main__":
    listener = socket.create_server(("127.0.0.1", 0))
    print(f"Listening on http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
