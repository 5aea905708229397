"""Making, listing and revoking stored keys."""

import re
import secrets
import time
from typing import Annotated

from pydantic import ValidationInfo, field_validator
from typing_extensions import TypedDict

from budgeted_ucb.service import cursors
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.errors import KeyNotFoundError
from budgeted_ucb.service.fields import Body, DeviceId, about, text
from budgeted_ucb.service.keys.keyring import Keyring, digest_of
from budgeted_ucb.service.reply_fields import NextCursor, timestamp
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.free_text import LONGEST
from budgeted_ucb.storage.keys import Role, StoredKey
from budgeted_ucb.storage.reads import Reader

KEY_PREFIX = "bucb_"
EXAMPLE_KEY_ID = "19ca9530e009b71d224"
_SECRET = re.compile(f"{KEY_PREFIX}[0-9a-f]{{16,}}")
_KEY_ID = re.compile("[0-9a-f]{19}")

KeyName = Annotated[
    str,
    text(
        f"a string of 1 to {LONGEST} characters, none of them a control character",
        rf"^[^\x00-\x1f\x7f-\x9f]{{1,{LONGEST}}}$",
    ),
    about("Who holds the key, for people to read. Two keys may share a name.", "north gateway"),
]
KeyRole = Annotated[
    Role,
    about(
        "`admin` may do everything, `viewer` every GET but `/keys`, and `gateway` may decide "
        "and give feedback.",
        "gateway",
    ),
]


class KeyRequest(Body):
    """Asks for a new key."""

    name: KeyName
    role: KeyRole
    group: Annotated[
        DeviceId | None,
        about(
            "Confines a gateway key to this group's devices, which it may then also read, "
            "register and update.",
            "north",
        ),
    ] = None

    @field_validator("group")
    @classmethod
    def _for_gateways(cls, group: str | None, info: ValidationInfo) -> str | None:
        if group is not None and info.data.get("role", "gateway") != "gateway":
            raise ValueError("is only for a gateway key")
        return group


class Key(TypedDict):
    """A stored key, without its secret."""

    key_id: Annotated[str, about("Opaque, and no secret. It revokes the key.", EXAMPLE_KEY_ID)]
    name: KeyName
    role: KeyRole
    group: Annotated[str | None, about("The group that it is confined to, or null.", "north")]
    created_at: Annotated[str, about("When, in UTC.", "2026-03-01T12:00:00.000Z")]


class NewKey(Key):
    """A key that has just been made."""

    key: Annotated[str, about("The secret. It is shown this once.", f"{KEY_PREFIX}…")]


class KeyPage(TypedDict):
    """Some keys. Those in the environment are not among them."""

    items: Annotated[list[Key], about("Oldest first.", [])]
    next_cursor: NextCursor


async def create(database: Database, keyring: Keyring, wanted: KeyRequest) -> NewKey:
    secret, now = KEY_PREFIX + secrets.token_hex(32), time.time()
    key_id = f"{int(now * 1000):011x}{secrets.token_hex(4)}"  # So that ids sort by age.
    key = StoredKey(key_id, digest_of(secret.encode()), wanted.name, wanted.role, wanted.group, now)
    await database.write(lambda writer: writer.keys.add(key))
    await keyring.note(key.digest, Caller.holding(key.digest, key.role, key.group_name))
    return {**_presented(key), "key": secret}


async def revoke(database: Database, keyring: Keyring, key_id: str) -> None:
    digest = None
    if _is_key_id(key_id):
        digest = await database.write(lambda writer: writer.keys.remove(key_id))
    if digest is None:
        # The id is not repeated, since it may be the secret, sent by mistake.
        raise KeyNotFoundError("No key has this key_id. GET /keys lists them.")
    await keyring.note(digest, None)


def page(reader: Reader, _: Caller, cursor: str, limit: int) -> KeyPage:
    found = reader.keys.page(cursors.decode(cursor, _is_key_id) or "", limit + 1)
    return {
        "items": [_presented(key) for key in found[:limit]],
        "next_cursor": cursors.encode(found[limit - 1].key_id) if len(found) > limit else None,
    }


def without_secrets(line: str) -> str:
    return _SECRET.sub(f"{KEY_PREFIX}***", line)


def _is_key_id(key_id: str) -> bool:
    return _KEY_ID.fullmatch(key_id) is not None


def _presented(key: StoredKey) -> Key:
    return {
        "key_id": key.key_id,
        "name": key.name,
        "role": key.role,
        "group": key.group_name,
        "created_at": timestamp(key.created_at),
    }
