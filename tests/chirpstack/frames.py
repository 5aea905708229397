"""LoRaWAN 1.0.3: joining, and the frames of a session."""

import struct
from dataclasses import dataclass

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.cmac import CMAC

JOIN_REQUEST, JOIN_ACCEPT, UNCONFIRMED_UP, CONFIRMED_UP = 0x00, 0x20, 0x40, 0x80
UNCONFIRMED_DOWN = 0x60
ADR, ADR_ACK_REQ, ACK = 0x80, 0x40, 0x20
UP, DOWN = 0, 1
PORT = 1


def _encrypt(key, blocks):
    return Cipher(algorithms.AES(key), modes.ECB()).encryptor().update(blocks)


def _mic(key, message):
    code = CMAC(algorithms.AES(key))
    code.update(message)
    return code.finalize()[:4]


def join_request(eui, root_key, nonce):
    join_eui = bytes(8)
    message = struct.pack("<B8s8sH", JOIN_REQUEST, join_eui, bytes.fromhex(eui)[::-1], nonce)
    return message + _mic(root_key, message)


def join_accept(root_key, address):
    body = struct.pack("<6x4sxB", address, 1)
    signed = body + _mic(root_key, bytes([JOIN_ACCEPT]) + body)
    # The server decrypts it, so that a device needs only to encrypt.
    hidden = Cipher(algorithms.AES(root_key), modes.ECB()).decryptor().update(signed)
    return bytes([JOIN_ACCEPT]) + hidden


@dataclass(frozen=True)
class Session:
    address: bytes
    network_key: bytes
    application_key: bytes

    @classmethod
    def accepted(cls, frame, root_key, nonce):
        assert frame[0] == JOIN_ACCEPT
        body = _encrypt(root_key, frame[1:])
        assert _mic(root_key, frame[:1] + body[:-4]) == body[-4:], "A join-accept's MIC is wrong"
        keys = (_encrypt(root_key, struct.pack("<B6sH7x", k, body[:6], nonce)) for k in (1, 2))
        return cls(body[6:10], *keys)

    def uplink(self, kind, flags, counter, commands, payload):
        return self._frame(UP, kind, flags, counter, commands, payload)

    def downlink(self, flags, counter, commands, payload):
        return self._frame(DOWN, UNCONFIRMED_DOWN, flags, counter, commands, payload)

    def contents_of(self, downlink):
        """The MAC commands, from FOpts or from port 0, and the application's payload."""
        message, mic = downlink[:-4], downlink[-4:]
        _, address, control, counter = struct.unpack_from("<B4sBH", message)
        assert address == self.address
        assert self._signature(DOWN, counter, message) == mic, "A downlink's MIC is wrong"
        end = 8 + (control & 0x0F)
        if message[end : end + 1] == b"\0":
            return self._masked(self.network_key, DOWN, counter, message[end + 1 :]), b""
        return message[8:end], self._masked(self.application_key, DOWN, counter, message[end + 1 :])

    def _frame(self, direction, kind, flags, counter, commands, payload):
        header = struct.pack("<B4sBH", kind, self.address, flags | len(commands), counter & 0xFFFF)
        hidden = self._masked(self.application_key, direction, counter, payload)
        message = header + commands + bytes([PORT]) + hidden
        return message + self._signature(direction, counter, message)

    def _block(self, kind, direction, counter, last):
        return struct.pack("<B4xB4sIxB", kind, direction, self.address, counter, last)

    def _signature(self, direction, counter, message):
        return _mic(self.network_key, self._block(0x49, direction, counter, len(message)) + message)

    def _masked(self, key, direction, counter, data):
        blocks = (self._block(1, direction, counter, n + 1) for n in range(len(data) // 16 + 1))
        return bytes(a ^ b for a, b in zip(data, _encrypt(key, b"".join(blocks)), strict=False))
