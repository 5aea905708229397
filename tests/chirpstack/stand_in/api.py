"""The part of ChirpStack's gRPC API that the controller and the console call."""

import secrets
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import grpc
from chirpstack_api import api
from google.protobuf.message_factory import GetMessageClass

from tests.chirpstack.stand_in.records import Record
from tests.support.machine import free_port

FIELDS = {
    "Tenant": "tenant",
    "Application": "application",
    "DeviceProfile": "device_profile",
    "Gateway": "gateway",
    "Device": "device",
}
LOG_ENTRIES_A_SECOND = 10
# Each open stream holds one.
THREADS = 300


def _id_of(message):
    return next(getattr(message, x) for x in ("dev_eui", "gateway_id", "id") if hasattr(message, x))


def _time(ns):
    return dict(zip(("seconds", "nanos"), divmod(ns, 10**9), strict=True))


class Api:
    """`algorithms` has each ADR algorithm's name by its id."""

    def __init__(self, records, algorithms):
        self._records, self.algorithms = records, algorithms
        self._port, self._counting, self._calls = free_port(), threading.Lock(), Counter()
        self.address = f"127.0.0.1:{self._port}"
        self.token = self._new_token(api.ApiKey(is_admin=True))

    def start(self):
        verbs = {
            "Create": self._create,
            "Get": self._get,
            "Update": self._update,
            "Delete": self._delete,
            "List": self._list,
        }
        services = {kind: {x: partial(f, kind) for x, f in verbs.items()} for kind in FIELDS}
        services["Device"] |= {"CreateKeys": self._create_keys, "Enqueue": self._enqueue}
        services["DeviceProfile"]["ListAdrAlgorithms"] = self._list_algorithms
        services["Internal"] = {
            "Login": lambda *_: {"jwt": self.token},
            "CreateApiKey": lambda request, _: {"token": self._new_token(request.api_key)},
            "StreamDeviceFrames": self._stream_frames,
        }
        self._threads = ThreadPoolExecutor(THREADS)
        self._server = grpc.server(self._threads, [self._service(*x) for x in services.items()])
        self._server.add_insecure_port(self.address)
        self._server.start()

    def close(self):
        self._server.stop(None).wait()
        self._threads.shutdown()

    def calls(self):
        """How many there have been of each, such as "Device.Get"."""
        with self._counting:
            return self._calls.copy()

    def _service(self, kind, functions):
        pool = api.Device.DESCRIPTOR.file.pool
        service = pool.FindServiceByName(f"api.{kind}Service")
        methods = {
            name: self._method(f"{kind}.{name}", service.methods_by_name[name], function)
            for name, function in functions.items()
        }
        return grpc.method_handlers_generic_handler(service.full_name, methods)

    def _method(self, name, descriptor, function):
        request_type, reply_type = (
            GetMessageClass(x) for x in (descriptor.input_type, descriptor.output_type)
        )

        def counted(request, context):
            with self._counting:
                self._calls[name] += 1
            return function(request, context) or {}

        if descriptor.server_streaming:
            return grpc.unary_stream_rpc_method_handler(
                counted, request_type.FromString, reply_type.SerializeToString
            )
        return grpc.unary_unary_rpc_method_handler(
            counted, request_type.FromString, lambda x: reply_type(**x).SerializeToString()
        )

    def _new_token(self, key):
        self._records.keys[token := secrets.token_hex()] = key
        return token

    def _key(self, context):
        header = dict(context.invocation_metadata()).get("authorization", "")
        key = self._records.keys.get(header.removeprefix("Bearer "))
        return key or context.abort(grpc.StatusCode.UNAUTHENTICATED, "")

    def _allow(self, context, tenant, writes=False):
        """Whatever the key lacks, the answer is that of a wrong key."""
        key = self._key(context)
        if not (key.is_admin or key.tenant_id == tenant) or (writes and key.is_read_only):
            context.abort(grpc.StatusCode.UNAUTHENTICATED, "")

    def _find(self, kind, identifier, context, writes=False):
        """So only an admin's key is told that a record does not exist."""
        record = self._records.tables[kind].get(identifier)
        self._allow(context, record and self._records.tenant_of(record.message), writes)
        return record or context.abort(grpc.StatusCode.NOT_FOUND, "No such record")

    def _create(self, kind, request, context):
        message, new_id = getattr(request, FIELDS[kind]), {}
        if kind not in ("Device", "Gateway"):
            new_id["id"] = message.id = str(uuid.uuid4())
        self._allow(context, self._records.tenant_of(message), writes=True)
        self._records.tables[kind][_id_of(message)] = Record(message, time.time_ns())
        return new_id

    def _get(self, kind, request, context):
        record = self._find(kind, _id_of(request), context)
        reply = {FIELDS[kind]: record.message, "updated_at": _time(record.updated_ns)}
        seen_ns = self._records.last_seen_ns.get(_id_of(request))
        return reply | ({"last_seen_at": _time(seen_ns)} if seen_ns else {})

    def _update(self, kind, request, context):
        message = getattr(request, FIELDS[kind])
        self._find(kind, _id_of(message), context, writes=True)
        if not message.name:
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, "It needs a name")
        self._records.tables[kind][_id_of(message)] = Record(message, time.time_ns())

    def _delete(self, kind, request, context):
        self._find(kind, _id_of(request), context, writes=True)
        del self._records.tables[kind][_id_of(request)]

    def _list(self, kind, request, context):
        scopes = "application_id", "tenant_id"
        wanted = {name: value for name in scopes if (value := getattr(request, name, ""))}
        if kind == "Device":
            application = self._records.get("Application", request.application_id)
            self._allow(context, application and application.tenant_id)
        else:
            self._allow(context, wanted.get("tenant_id"))
        found = [
            message
            for message, _ in list(self._records.tables[kind].values())
            if all(getattr(message, name) == value for name, value in wanted.items())
        ]
        found.sort(key=_id_of if getattr(request, "order_by", 0) else lambda x: x.name)
        page = found[request.offset : request.offset + request.limit]
        return {"total_count": len(found), "result": [self._listed(kind, x) for x in page]}

    def _listed(self, kind, message):
        shown = getattr(api, f"{kind}ListItem").DESCRIPTOR.fields_by_name
        return {field.name: value for field, value in message.ListFields() if field.name in shown}

    def _create_keys(self, request, context):
        keys = request.device_keys
        self._find("Device", keys.dev_eui, context, writes=True)
        self._records.root_keys[keys.dev_eui] = bytes.fromhex(keys.nwk_key)

    def _enqueue(self, request, context):
        item = request.queue_item
        self._find("Device", item.dev_eui, context, writes=True)
        self._records.downlink_queues[item.dev_eui].append(item.data)

    def _list_algorithms(self, _, context):
        self._key(context)
        result = [{"id": each, "name": name} for each, name in self.algorithms.items()]
        return {"total_count": len(result), "result": result}

    def _stream_frames(self, request, context):
        """Oldest first, and it never ends."""
        device = self._records.get("Device", request.dev_eui)
        self._allow(context, device and self._records.tenant_of(device))
        hung_up, last = threading.Event(), -1
        is_open = context.add_callback(hung_up.set)
        while is_open:
            unsent = [x for x in self._records.frame_logs[request.dev_eui] if int(x.id) > last]
            for entry in unsent[:LOG_ENTRIES_A_SECOND]:
                last = int(entry.id)
                yield entry
            is_open = not hung_up.wait(1)
