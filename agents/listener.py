"""An HTTP service that can be powered off and on."""

from collections.abc import Awaitable, Callable

from aiohttp import web

from agents.namespace import Namespace

Handler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]


class Listener:
    def __init__(
        self, handler: Handler, namespace: Namespace, port: int, address: str = ""
    ) -> None:
        self._handler, self._namespace = handler, namespace
        self._port, self._address = port, address
        self._runner: web.ServerRunner | None = None

    @property
    def powered(self) -> bool:
        return self._runner is not None

    async def power(self, on: bool) -> None:
        if on and self._runner is None:
            listening = self._namespace.listen(self._port, self._address)
            self._runner = web.ServerRunner(
                web.Server(self._handler, access_log=None, handler_cancellation=True),
                shutdown_timeout=1,
            )
            await self._runner.setup()
            await web.SockSite(self._runner, listening).start()
        elif not on and self._runner is not None:
            runner, self._runner = self._runner, None
            await runner.cleanup()
