"""Whatever keeps the controller from doing its job. Each fault is told once, with its cure."""

from enum import Enum

from budgeted_ucb_lorawan.chirpstack.journal import Journal


class Fault(Enum):
    """Its value starts with the part that it makes unready."""

    BROKER = "broker", "connection"
    CHIRPSTACK = "chirpstack", "connection"
    PLUGIN = "chirpstack", "plugin"
    READ_ONLY_KEY = "chirpstack", "key"
    FRAME_LOG = "chirpstack", "frame log"
    SERVICE = "service", "connection"
    REFUSED_DEVICES = "service", "devices"


PARTS = tuple(dict.fromkeys(fault.value[0] for fault in Fault))


class Health:
    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        untried = Fault.BROKER, Fault.CHIRPSTACK, Fault.SERVICE
        self.faults = {x: f"The connection to {x.value[0]} is not made yet." for x in untried}

    def fail(self, fault: Fault, message: str) -> None:
        self.faults[fault] = message
        self.journal.warn(message, topic=fault)

    def clear(self, fault: Fault) -> None:
        if self.faults.pop(fault, None):
            self.journal.forget(fault)

    def is_ready(self, part: str) -> bool:
        return all(fault.value[0] != part for fault in list(self.faults))
