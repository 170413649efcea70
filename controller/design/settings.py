"""What the settings of every design tool share."""

from typing import Annotated, Literal

from pydantic import Field

from common.section import Section

Positive = Annotated[float, Field(gt=0, le=1e15)]
Amount = Annotated[float, Field(ge=0, le=1e15)]


class Settings(Section):
    version: Literal[1] = 1
