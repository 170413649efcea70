"""A JSON Schema of scenarios, with which editors complete and check their keys."""

import json
import re

from controller.scenario.model import Scenario

FILE_NAME = "scenario.schema.json"


def scenario_schema() -> str:
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schema |= Scenario.model_json_schema() | {"description": "A scenario for Sunward."}
    # The manual's links lead nowhere from an editor.
    return re.sub(r"\[([^][]+)\]\([\w-]+\.md[^)]*\)", r"\1", json.dumps(schema, indent=1)) + "\n"
