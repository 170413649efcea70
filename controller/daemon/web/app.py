"""The HTTP application: the page, the metrics, the health check and the API."""

from collections.abc import Collection
from functools import partial
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from pydantic_core import to_json

from common.errors import InputError
from controller.daemon.problems import problems
from controller.daemon.state.store import NotSavedError
from controller.daemon.web import schemas
from controller.daemon.web.api import MAX_JSON_BYTES, OPERATIONS, PREFIX, Api, Operation
from controller.daemon.web.daemon import Daemon
from controller.daemon.web.guard import add_security_headers, guard
from controller.daemon.web.metrics import SnapshotCollector
from controller.daemon.web.openapi import describe_api

PAGE = Path(__file__).parent / "page"
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def make_app(daemon: Daemon, token: str, host_names: Collection[str] = ()) -> web.Application:
    registry = CollectorRegistry()
    registry.register(SnapshotCollector(daemon.snapshot))
    ProcessCollector(registry=registry)
    api = Api(daemon)

    async def page(request: web.Request) -> web.FileResponse:
        return web.FileResponse(PAGE / "index.html")

    async def metrics(request: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": _METRICS_TYPE})

    async def health(request: web.Request) -> web.Response:
        snapshot = daemon.snapshot()
        found = [problem.text for problem in problems(snapshot)]
        if snapshot.current is None:
            return _json(schemas.Health(status="starting", problems=found), 503)
        return _json(schemas.Health(status="degraded" if found else "ok", problems=found))

    async def description(request: web.Request) -> web.Response:
        return _json(describe_api())

    async def answer(operation: Operation, request: web.Request) -> web.Response:
        return _json(await operation.handler(api, request))

    app = web.Application(
        middlewares=[_errors_as_json, guard(token, host_names)], client_max_size=MAX_JSON_BYTES
    )
    app.on_response_prepare.append(add_security_headers)
    app.add_routes(
        [
            web.get("/", page),
            web.static("/static", PAGE),
            web.get("/metrics", metrics),
            web.get("/healthz", health),
            web.get(f"{PREFIX}/openapi.json", description),
            *(web.route(op.method, PREFIX + op.path, partial(answer, op)) for op in OPERATIONS),
        ]
    )
    return app


def _json(value: object, status: int = 200) -> web.Response:
    return web.Response(body=to_json(value), status=status, content_type="application/json")


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except InputError as error:
        return web.json_response({"error": str(error)}, status=400)
    except NotSavedError as error:
        return web.json_response({"error": str(error)}, status=507)
    except web.HTTPError as error:
        kept = {
            name: error.headers[name]
            for name in ("Allow", "Retry-After", "WWW-Authenticate")
            if name in error.headers
        }
        return web.json_response({"error": error.text}, status=error.status, headers=kept)
