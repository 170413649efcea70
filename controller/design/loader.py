"""The settings of a design tool: a preset, then a user's file, then overrides."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from common.errors import InputError, suggest
from common.inputs.text import read_text
from controller.design.settings import Settings
from controller.scenario.keys import BadKeyError, canonical, overridden, validated
from controller.scenario.toml import line_of, parse_toml

Chosen = TypeVar("Chosen", bound=Settings)


def load_settings(
    presets: Mapping[str, Chosen],
    preset: str | None = None,
    file: Path | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Chosen:
    """A preset with a file's keys and then `changes` applied. The first preset is the default."""
    if preset is not None and preset not in presets:
        raise InputError(f"--preset {preset}", f"is not known. {suggest(preset, presets)}")
    settings = presets[preset or next(iter(presets))]
    if file is not None:
        text = read_text(file)
        try:
            settings = validated(type(settings), settings.model_dump() | parse_toml(text))
        except BadKeyError as error:
            raise error.at(text.source, line_of(text, error.key)) from None
    return with_changes(settings, changes or {})


def with_changes(settings: Chosen, changes: Mapping[str, Any]) -> Chosen:
    try:
        return validated(type(settings), overridden(settings.model_dump(), canonical(changes)))
    except BadKeyError as error:
        raise error.at("--set") from None
