"""Lets one test drive both clients."""

import asyncio
import threading

from lotplan import AsyncClient


class BlockingAsyncClient:
    """An AsyncClient on an event loop in another thread, behind Client's methods."""

    _loop = None

    def __init__(self, *arguments, **keywords):
        self._client = AsyncClient(*arguments, **keywords)
        if BlockingAsyncClient._loop is None:
            BlockingAsyncClient._loop = asyncio.new_event_loop()
            threading.Thread(target=self._loop.run_forever, daemon=True).start()

    def solve(self, *arguments, **keywords):
        return self._wait(self._client.solve(*arguments, **keywords))

    def evaluate(self, *arguments, **keywords):
        return self._wait(self._client.evaluate(*arguments, **keywords))

    def solve_stream(self, *arguments, **keywords):
        return self._follow(self._client.solve_stream(*arguments, **keywords))

    def close(self):
        self._wait(self._client.close())

    def _follow(self, stream):
        try:
            while (message := self._wait(anext(stream, None))) is not None:
                yield message
        finally:
            self._wait(stream.aclose())

    def _wait(self, awaitable):
        async def result():
            return await awaitable

        return asyncio.run_coroutine_threadsafe(result(), self._loop).result()
