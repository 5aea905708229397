"""Calling a service with one key or another."""

from tests.support.api import ok

ADMIN = "the-admin-key"
GATEWAY = "the-gateway-key"


class Holder:
    """Stands in for the service's HTTP client, and sends a key with every call."""

    def __init__(self, service, key):
        self.service, self.key = service, key

    def request(self, method, path, **options):
        headers = {"Authorization": f"Bearer {self.key}"} if self.key else {}
        return self.service.http.request(method, path, headers=headers, **options)

    def __getattr__(self, method):
        return lambda path, **options: self.request(method.upper(), path, **options)


def make_key(service, role, group=None, name="a key"):
    body = {"name": name, "role": role, "group": group}
    return ok(Holder(service, ADMIN).post("/keys", json=body), 201)


def holder_of(service, role, group=None):
    return Holder(service, make_key(service, role, group)["key"])
