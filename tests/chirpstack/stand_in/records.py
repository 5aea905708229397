"""What the stand-in keeps across a restart, as ChirpStack's databases would."""

from collections import defaultdict
from typing import Any, NamedTuple

from chirpstack_api import api, integration


class Record(NamedTuple):
    message: Any
    updated_ns: int


class Records:
    def __init__(self):
        self.keys = {}
        """By token."""
        self.tables = defaultdict(dict)
        """By kind, such as "Device", and then by id."""
        self.root_keys, self.last_seen_ns = {}, {}
        self.downlink_queues = defaultdict(list)
        self.frame_logs = defaultdict(list)
        """Each entry's id is a number, which rises."""

    def get(self, kind, identifier):
        record = self.tables[kind].get(identifier)
        return record and record.message

    def tenant_of(self, message):
        if isinstance(message, api.Device):
            message = self.get("Application", message.application_id)
        return message.id if isinstance(message, api.Tenant) else message.tenant_id

    def describe(self, device):
        """As events do."""
        application = self.get("Application", device.application_id)
        profile = self.get("DeviceProfile", device.device_profile_id)
        return integration.DeviceInfo(
            tenant_id=application.tenant_id,
            tenant_name=self.get("Tenant", application.tenant_id).name,
            application_id=application.id,
            application_name=application.name,
            device_profile_id=profile.id,
            device_profile_name=profile.name,
            device_name=device.name,
            dev_eui=device.dev_eui,
            tags={**application.tags, **profile.tags, **device.tags},
        )
