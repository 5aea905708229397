"""Who is calling. This is the one place that decides which devices a caller may see."""

from typing import NamedTuple


class Caller(NamedTuple):
    role: str
    group: str | None
    """The one that it is confined to. No other device exists for it."""
    party: str
    """Callers of one party share their turn at the database."""

    @classmethod
    def holding(cls, digest: bytes, role: str, group: str | None) -> "Caller":
        """All the keys of a group are one party, and any other key is its own."""
        return cls(role, group, f"key {digest.hex()}" if group is None else f"group {group}")

    def sees(self, group: str | None) -> bool:
        """Whether a device in that group, or in none, exists for this caller."""
        return self.group is None or self.group == group

    def sees_some_of(self, group: str | None) -> bool:
        """For a filter, in which None means every group."""
        return group is None or self.sees(group)

    def narrowed(self, group: str | None) -> str | None:
        """The group that it means by naming this one, or none."""
        return self.group or group


ANYONE = Caller("admin", None, "anyone")
"""Every caller, while the service has no keys."""
SERVICE = Caller("admin", None, "the service")
