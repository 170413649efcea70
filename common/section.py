"""The base of every group of settings and every message."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """An immutable model that allows no unknown key, no coerced type and no NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)
