"""The OpenAPI description of /api/v1, from the operations and their types."""

import re
from typing import Any, get_type_hints

from pydantic import TypeAdapter

from controller.daemon.web.api import OPERATIONS, PREFIX, Operation
from controller.daemon.web.schemas import Problem

_UPLOAD = {
    "multipart/form-data": {
        "schema": {
            "type": "object",
            "required": ["file"],
            "properties": {
                "file": {"type": "array", "items": {"type": "string", "format": "binary"}},
                "router": {"type": "array", "items": {"type": "string"}},
                "utc_offset": {"type": "number", "minimum": -12, "maximum": 14},
            },
        }
    }
}
_ERRORS = {"400": "Bad input.", "403": "A foreign Host or Origin.", "503": "Still starting."}
_WRITE_ERRORS = {
    "401": "No token, or a wrong one.",
    "413": "Too large.",
    "429": "Too many changes.",
    "507": "The change could not be saved, and was not made.",
}


def describe_api() -> dict[str, Any]:
    components: dict[str, Any] = {}

    def content(kind: Any) -> dict[str, Any]:
        (schema,), shared = _schemas(kind)
        components.update(shared)
        return {"application/json": {"schema": schema}}

    paths: dict[str, Any] = {}
    for operation in OPERATIONS:
        writes = operation.method != "GET"
        errors = _ERRORS | (_WRITE_ERRORS if writes else {})
        answer = content(get_type_hints(operation.handler)["return"])
        responses = {"200": {"description": "Done.", "content": answer}}
        for code, text in errors.items():
            responses[code] = {"description": text, "content": content(Problem)}
        described: dict[str, Any] = {
            "operationId": operation.handler.__name__,
            "summary": operation.handler.__doc__,
            "parameters": _parameters(operation),
            "security": [{"token": []}] if writes else [],
            "responses": responses,
        }
        if operation.body is not None:
            body = _UPLOAD if operation.body == "upload" else content(operation.body)
            described["requestBody"] = {"required": True, "content": body}
        paths.setdefault(PREFIX + operation.path, {})[operation.method.lower()] = described
    return {
        "openapi": "3.1.0",
        "info": {"title": "Sunward controller", "version": "1"},
        "paths": paths,
        "components": {
            "schemas": dict(sorted(components.items())),
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _schemas(kind: Any) -> tuple[list[Any], dict[str, Any]]:
    schemas, shared = TypeAdapter.json_schemas(
        [(0, "validation", TypeAdapter(kind))], ref_template="#/components/schemas/{model}"
    )
    return list(schemas.values()), shared.get("$defs", {})


def _parameters(operation: Operation) -> list[dict[str, Any]]:
    places = dict.fromkeys(operation.query, "query")
    places |= dict.fromkeys(re.findall(r"\{(\w+)\}", operation.path), "path")
    return [
        {"name": name, "in": place, "required": True, "schema": {"type": "string"}}
        for name, place in places.items()
    ]
