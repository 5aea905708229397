"""Devices that this process saved lately, to spare it unpacking them again.

The row is always read, and a kept device is used only if it equals that row. So another replica's
write, or a transaction that failed, costs a miss and nothing more.
"""

from collections import OrderedDict

from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.rows import Row, StoredDevice

# Of packed state: about 2,400 devices of 11 levels, which take some 35 MB unpacked.
MOST_BYTES = 6_000_000


class RecentDevices:
    """For the writing thread alone."""

    def __init__(self) -> None:
        self._kept: OrderedDict[int, tuple[StoredDevice, Row]] = OrderedDict()
        self._bytes = 0

    def load(self, row: Row) -> StoredDevice | DamagedDevice:
        """The caller may change the device, so it is no longer kept."""
        if kept := self._kept.pop(row[0], None):
            device, progress = kept
            self._bytes -= len(progress[-1])
            if device.is_stored_as(row, progress):
                return device
        return StoredDevice.from_row(row)

    def keep(self, device: StoredDevice) -> Row:
        """Returns the device's `progress`, for the caller to save."""
        progress = device.progress()
        self._kept[device.uid] = device, progress
        self._bytes += len(progress[-1])
        while self._bytes > MOST_BYTES:
            _, (_, oldest) = self._kept.popitem(last=False)
            self._bytes -= len(oldest[-1])
        return progress
