"""The `[control]` settings."""

from pydantic import BaseModel, ConfigDict


class ControlSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
