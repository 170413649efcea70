"""Saving a study, and opening a run or a study that was saved."""

from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from common.errors import InputError
from common.files import write_whole
from common.inputs.text import read_text
from emulation.results.comparison import Comparison
from emulation.results.result import Result
from emulation.results.sweep import Sweep

RESULT_FILE, STUDY_FILE = "result.json", "last-study.json"
_MOST_MIB = 256
_ANY_OBJECT = TypeAdapter(dict[str, Any])

Saved = Result | Sweep | Comparison


def load_result(path: Path) -> Result:
    """Load one run's result, from the folder that it was kept in or from its JSON."""
    found = load_saved(path)
    if not isinstance(found, Result):
        raise InputError(str(path), "holds a study of many runs. Give it alone to `report`.")
    return found


def load_saved(path: Path) -> Saved:
    """Load a run, a sweep or a comparison from its JSON, or from a folder of results.

    A folder of a study's runs gives the study that was made there last.
    """
    if path.is_dir():
        kept = [path / name for name in (RESULT_FILE, STUDY_FILE) if (path / name).exists()]
        if not kept:
            raise InputError(str(path), f"has no {RESULT_FILE}. Name a folder of `up --results`.")
        path = kept[0]
    text = read_text(path, _MOST_MIB)
    try:
        found = _ANY_OBJECT.validate_json(text.content)
        if "points" in found:
            return Sweep.model_validate(found)
        # A run has steps too, but those are a list, and a comparison has no scenario of its own.
        if "steps" in found and "scenario" not in found:
            return Comparison.model_validate(found)
        return Result.model_validate(found)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))[:100] or "as a whole"
        cause = first["msg"].removeprefix("Value error, ")[:150]
        problem = f"is not a result that this Sunward reads ({place}: {cause})."
        fix = "Give a folder of `--results`, or what `--json` prints."
        raise InputError(text.source, f"{problem} {fix}") from None


def keep_study(study: Sweep | Comparison, folder: Path) -> None:
    write_whole(folder / STUDY_FILE, study.model_dump_json().encode())
