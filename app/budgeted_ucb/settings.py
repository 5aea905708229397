"""The service's settings, from `BUDGETED_UCB_*` variables and the command line."""

from ipaddress import ip_address
from typing import Annotated, Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_core import PydanticUseDefault
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from budgeted_ucb.service_links import is_service_link

ENV_PREFIX = "BUDGETED_UCB_"

Keys = Annotated[tuple[SecretStr, ...], NoDecode]


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        name = host.lower().removesuffix(".")
        return name == "localhost" or name.endswith(".localhost")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=ENV_PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(8000, ge=0, le=65535)
    database_url: SecretStr = SecretStr("sqlite:///budgeted-ucb.db")
    no_auth: bool = False
    admin_keys: Keys = ()
    gateway_keys: Keys = ()
    retention_days: float = Field(30, gt=0, allow_inf_nan=False)
    queue_limit: int = Field(10_000, ge=1)
    log_level: Literal["debug", "info", "warning", "error"] = "warning"
    log_format: Literal["text", "json"] = "text"

    @property
    def has_keys(self) -> bool:
        return bool(self.admin_keys or self.gateway_keys)

    @field_validator("port", mode="before")
    @classmethod
    def _unless_a_link(cls, port: object) -> object:
        if is_service_link(port):
            raise PydanticUseDefault
        return port

    @field_validator("admin_keys", "gateway_keys", mode="before")
    @classmethod
    def _split(cls, keys: object) -> object:
        if not isinstance(keys, str):
            return keys
        if not (keys.isascii() and keys.isprintable()):
            raise ValueError("keys must be printable ASCII, separated by commas")
        return [key.strip() for key in keys.split(",") if key.strip()]

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.lower() if isinstance(value, str) else value
