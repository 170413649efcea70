"""A small web application. Run as a module, it listens on $PORT."""

import asyncio
import gzip
import hashlib
import os
import secrets
from contextlib import asynccontextmanager

from aiohttp import web

from tests.support.line import line

SEEN = web.AppKey("seen", list)
PAGE = b"a line of text\n" * 200_000


def application():
    users, routes = {}, web.RouteTableDef()

    @web.middleware
    async def log(request, handler):
        request.app[SEEN].append(request)
        return await handler(request)

    @routes.post("/login")
    async def login(request):
        users[session := secrets.token_hex(8)] = (await request.post())["name"]
        response = web.Response(status=303, headers={"Location": f"http://{request.host}/me"})
        response.set_cookie("session", session)
        response.set_cookie("theme", "dark")
        return response

    @routes.get("/me")
    async def me(request):
        """Its headers are those of the query, as careless as the test likes."""
        name = users.get(request.cookies.get("session"), "nobody")
        if "If-Modified-Since" in request.headers:
            return web.Response(status=304)
        return web.Response(text=f"Hello, {name}", headers=request.query)

    @routes.get("/page")
    async def page(request):
        fields = {"Vary": "Accept-Encoding", "Cache-Control": "max-age=60"}
        if "gzip" not in request.headers.get("Accept-Encoding", ""):
            return web.Response(body=PAGE, headers=fields | {"ETag": '"plain"'})
        fields |= {"Content-Encoding": "gzip", "ETag": '"packed"'}
        return web.Response(body=gzip.compress(PAGE, mtime=0), headers=fields)

    @routes.route("*", "/upload")
    async def upload(request):
        hashed = hashlib.sha256()
        async for data in request.content.iter_any():
            hashed.update(data)
        return web.Response(text=hashed.hexdigest())

    @routes.route("*", "/slow")
    async def slow(request):
        await asyncio.sleep(float(request.query["s"]))
        return web.Response(text="done")

    app = web.Application(middlewares=[log], handler_args={"auto_decompress": False})
    app[SEEN] = []
    app.add_routes(routes)
    return app


@asynccontextmanager
async def behind_caches(*routes, **options):
    """A line of caches, with `seen`, the requests that reached the application, and `direct`."""
    app = application()
    app.add_routes(routes)
    runner = web.AppRunner(app, shutdown_timeout=0.1, handler_cancellation=True)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    url = f"http://127.0.0.1:{runner.addresses[0][1]}"
    try:
        async with line(application=url, **options) as net, asyncio.timeout(60):
            net.seen, net.direct, net.runner = app[SEEN], url, runner
            yield net
    finally:
        await runner.cleanup()


if __name__ == "__main__":
    web.run_app(application(), port=int(os.environ["PORT"]))
