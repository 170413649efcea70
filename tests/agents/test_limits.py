"""What a peer or a client may state, and how much a client asks at once."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from agents.client import Client
from agents.content import PART_BYTES
from agents.http import headers
from agents.http.upstream import Upstream
from agents.namespace import Namespace
from agents.protocol import Fetch
from tests.support.line import EDGE, line

HERE = "127.0.0.1"


@asynccontextmanager
async def peer(answer):
    """Gives its port. It replies to each request with the header lines that `answer` returns."""

    async def serve(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        lines = await answer()
        writer.write(f"HTTP/1.1 204 No Content\r\nConnection: close\r\n{lines}\r\n".encode())
        writer.close()

    async with await asyncio.start_server(serve, HERE, 0) as server:
        yield server.sockets[0].getsockname()[1]


def test_a_request_number_too_large_to_count_parts_from_is_replaced(tmp_path):
    (tmp_path / "film").write_bytes(film := bytes(PART_BYTES + 1))

    async def scenario():
        async with line(folder=str(tmp_path)) as net:
            return await net.get("/film", **{headers.REQUEST_ID: "9" * 19})

    assert asyncio.run(scenario())[:2] == (200, film)


def test_an_age_of_thousands_of_digits_is_read_to_twelve():
    async def answer():
        return f"Age: {'9' * 5000}\r\n"

    async def scenario():
        async with peer(answer) as port:
            return await Upstream(Namespace(), port).ask(HERE, "/", {})

    assert asyncio.run(scenario()).age_s == pytest.approx(10**12, abs=60)


def test_a_client_has_up_to_eight_requests_open():
    async def scenario():
        asked, eight, let_go = [], asyncio.Event(), asyncio.Event()

        async def answer():
            asked.append(True)
            if len(asked) == 8:
                eight.set()
            await let_go.wait()
            return ""

        async with peer(answer) as port, asyncio.timeout(5):
            client = Client("client", Namespace(), port)
            await client.obey(EDGE.model_copy(update={"servers": [HERE]}))
            ten = Fetch(requests=list(range(10)), items=[1] * 10, seconds=0, to_the_end=True)
            hour = asyncio.create_task(client.obey(ten))
            await eight.wait()
            await asyncio.sleep(0.05)  # a ninth would have set out with the others
            at_once = len(asked)
            let_go.set()
            await hour
            await client.close()
        return at_once, len(asked)

    assert asyncio.run(scenario()) == (8, 10)
