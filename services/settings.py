"""How a service finds the twin and the broker. Each setting is a `FLEETTWIN_` variable."""

from typing import Literal

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from twin_schema.base import Identifier
from twin_schema.errors import InputError, explain


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="FLEETTWIN_", env_ignore_empty=True, frozen=True, use_attribute_docstrings=True
    )

    mongo_url: str = Field(
        "mongodb://127.0.0.1:27017/?directConnection=true",
        pattern=r"^mongodb(\+srv)?://",
        repr=False,
    )
    """The replica set of the twin. The path names the database; the default is `fleettwin`."""
    mqtt_url: str = Field("mqtt://127.0.0.1:1883", pattern=r"^mqtts?://", repr=False)
    """The broker, as `mqtt://[user:password@]host[:port]`, or `mqtts://` for TLS."""
    plant: Identifier = "default"
    """The plant that a service runs. The API serves all plants."""
    host: str = "127.0.0.1"
    """The address on which the API listens."""
    port: int = Field(8000, ge=1, le=65535)
    """The port on which the API listens."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least severe kind of message that is logged."""
    log_format: Literal["json", "text"] = "json"
    """One JSON object for each line, or lines for people."""
    max_body_bytes: int = Field(64 * 2**20, gt=0)
    """The largest layout or bulk file that the API accepts."""

    @property
    def api_url(self) -> str:
        """Where a client on this machine reaches the API."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://[{host}]:{self.port}" if ":" in host else f"http://{host}:{self.port}"


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        raise InputError(f"a FLEETTWIN_ variable is wrong: {explain(error)}") from None
