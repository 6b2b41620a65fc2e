from contextlib import AsyncExitStack

import aiohttp
import pytest

from stream_dsssp.web.server import serve
from tests.support.stage import Stage


@pytest.fixture
async def served():
    """Serves some stages on a free port, starts them, and gives the address."""
    async with AsyncExitStack() as stack:

        async def start(*stages, started=True, **options):
            networks = {stage.live.name: stage.live for stage in stages}
            url = await stack.enter_async_context(serve(networks, "127.0.0.1", 0, **options))
            for stage in stages if started else ():
                stage.start()
            return url

        yield start


@pytest.fixture
async def connect(served):
    """Like `served`, but gives a client."""
    async with AsyncExitStack() as stack:

        async def start(*stages, **options):
            url = await served(*stages, **options)
            session = aiohttp.ClientSession(
                url, connector=aiohttp.TCPConnector(limit=0), timeout=aiohttp.ClientTimeout(30)
            )
            return await stack.enter_async_context(session)

        yield start


@pytest.fixture
def stage():
    return Stage()


@pytest.fixture
async def client(connect, stage):
    return await connect(stage)
