"""What an owner does in ChirpStack's web pages, done over its gRPC API."""

import grpc
from chirpstack_api import api

from tests.support.machine import PATIENCE_S


class Console:
    def __init__(self, server):
        options = [("grpc.enable_http_proxy", 0), ("grpc.max_reconnect_backoff_ms", 500)]
        self._channel = grpc.insecure_channel(server.address, options)
        self._call = {
            "metadata": [("authorization", f"Bearer {server.token}")],
            "timeout": PATIENCE_S,
            "wait_for_ready": True,
        }
        self._devices = api.DeviceServiceStub(self._channel)
        self.tenant = self.add_tenant()
        self.application = self.add_application(self.tenant)

    def add_tenant(self):
        return self._create("Tenant", tenant={"name": "tests", "can_have_gateways": True}).id

    def add_application(self, tenant, **fields):
        application = {"name": "tests", "tenant_id": tenant}
        return self._create("Application", application=application | fields).id

    def add_key(self, tenant=None, is_read_only=False):
        """Returns its token. Only a user may make one, and a new server has this one."""
        internal = api.InternalServiceStub(self._channel)
        user = internal.Login(api.LoginRequest(email="admin", password="admin"), **self._call)
        key = api.ApiKey(
            name="tests", is_admin=not tenant, tenant_id=tenant, is_read_only=is_read_only
        )
        call = self._call | {"metadata": [("authorization", f"Bearer {user.jwt}")]}
        return internal.CreateApiKey(api.CreateApiKeyRequest(api_key=key), **call).token

    def add_gateway(self, gateway_id):
        gateway = {"gateway_id": gateway_id, "name": gateway_id, "tenant_id": self.tenant}
        self._create("Gateway", gateway=gateway | {"stats_interval": 30})

    def add_profile(self, region, algorithm, version=("1_0_3", "A"), interval_s=600, **fields):
        own = {"name": f"{region} {algorithm}", "tenant_id": self.tenant}
        profile = api.DeviceProfile(
            **own | fields,
            region=region,
            mac_version=f"LORAWAN_{version[0]}",
            reg_params_revision=version[1],
            adr_algorithm_id=algorithm,
            supports_otaa=True,
            uplink_interval=interval_s,
            device_status_req_interval=1,
        )
        return self._create("DeviceProfile", device_profile=profile).id

    def add_device(self, device, profile, **fields):
        own = {"dev_eui": device.eui, "name": device.eui, "device_profile_id": profile}
        self._create("Device", device=own | {"application_id": self.application} | fields)
        keys = {"dev_eui": device.eui, "nwk_key": device.root_key.hex()}
        self._devices.CreateKeys(api.CreateDeviceKeysRequest(device_keys=keys), **self._call)

    def read(self, device):
        """The reply has the record as `device`, and `updated_at`."""
        return self._devices.Get(api.GetDeviceRequest(dev_eui=device.eui), **self._call)

    def write(self, record):
        self._devices.Update(api.UpdateDeviceRequest(device=record), **self._call)

    def variables(self, device):
        return dict(self.read(device).device.variables)

    def tag(self, device, tags):
        """They take the place of those that it has."""
        record = self.read(device).device
        record.tags.clear()
        record.tags.update(tags)
        self.write(record)

    def delete(self, device):
        self._devices.Delete(api.DeleteDeviceRequest(dev_eui=device.eui), **self._call)

    def enqueue(self, device, payload):
        item = {"dev_eui": device.eui, "f_port": 1, "data": payload}
        self._devices.Enqueue(api.EnqueueDeviceQueueItemRequest(queue_item=item), **self._call)

    def close(self):
        self._channel.close()

    def _create(self, kind, **request):
        service = getattr(api, f"{kind}ServiceStub")(self._channel)
        return service.Create(getattr(api, f"Create{kind}Request")(**request), **self._call)
