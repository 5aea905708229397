import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.api import Device, ok
from tests.support.machine import ROOT
from tests.support.service import Service


@pytest.fixture
def document(sqlite_service):
    return ok(sqlite_service.http.get("/openapi.json"))


def operations(document):
    return [operation for path in document["paths"].values() for operation in path.values()]


def test_every_field_has_a_description_and_an_example(document):
    fields = [
        (f"{name}.{field}", schema)
        for name, model in document["components"]["schemas"].items()
        for field, schema in model["properties"].items()
    ] + [
        (parameter["name"], parameter["schema"] | parameter)
        for operation in operations(document)
        for parameter in operation.get("parameters", [])
    ]
    assert len(fields) > 100
    assert [name for name, s in fields if not (s.get("description") and s.get("examples"))] == []
    assert [name for name, schema in fields if schema["examples"] == [[]]] == []


def test_errors_and_keys_are_described(document):
    assert document["components"]["securitySchemes"]["key"]["scheme"] == "bearer"
    feedback = document["paths"]["/feedback"]["post"]
    assert {"key": []} in feedback["security"]
    statuses = [200, 400, 401, 403, 404, 409, 410, 413, 422, 503]
    assert list(feedback["responses"]) == list(map(str, statuses))
    for operation in operations(document):
        assert "application/problem+json" in operation["responses"]["503"]["content"]


@pytest.mark.slow
def test_schemathesis_finds_nothing(database_url, tmp_path):
    with Service(database_url) as service:
        Device(service.http, "pump-7").register().play([1] * 5)
        command = [Path(sys.executable).with_name("schemathesis")]
        command += ["--config-file", ROOT / "tests/api/schemathesis.toml"]
        command += ["run", f"{service.url}/openapi.json"]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout[-8000:] + result.stderr
        assert "Traceback" not in service.log
