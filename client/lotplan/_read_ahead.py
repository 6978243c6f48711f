"""Reads a stream as fast as it arrives, however slowly its messages are taken.

gRPC drops unread messages at the deadline, so a slow reader would lose a result that had come in time.
"""

import asyncio
import threading
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterable, Iterable, Iterator
from concurrent.futures import Future

from lotplan.v1 import planner_pb2 as pb

BACKLOG = 16


class _Backlog(deque[pb.SolveStreamResponse]):
    def add(self, message: pb.SolveStreamResponse) -> None:
        """Drops the oldest progress if need be. A plan comes only once, so it moves to the next message."""
        self.append(message)
        if len(self) > BACKLOG:
            dropped, following = self.popleft().progress, self[0].progress
            if dropped.HasField("plan") and not following.HasField("plan"):
                following.plan.CopyFrom(dropped.plan)


def read_ahead(stream: Iterable[pb.SolveStreamResponse]) -> Iterator[pb.SolveStreamResponse]:
    """Cancelling the stream ends the thread."""
    backlog, news, end = _Backlog(), threading.Condition(), Future[None]()

    def read() -> None:
        try:
            for message in stream:
                with news:
                    backlog.add(message)
                    news.notify()
            end.set_result(None)
        except Exception as failure:
            end.set_exception(failure)
        with news:
            news.notify()

    threading.Thread(target=read, name="lotplan-stream", daemon=True).start()
    while True:
        with news:
            news.wait_for(lambda: backlog or end.done())
            if not backlog:
                return end.result()
            message = backlog.popleft()
        yield message


async def read_ahead_async(
    stream: AsyncIterable[pb.SolveStreamResponse],
) -> AsyncGenerator[pb.SolveStreamResponse, None]:
    backlog, news = _Backlog(), asyncio.Event()

    async def read() -> None:
        try:
            async for message in stream:
                backlog.add(message)
                news.set()
        finally:
            news.set()

    reader = asyncio.create_task(read())
    try:
        while backlog or not reader.done():
            if backlog:
                yield backlog.popleft()
            else:
                news.clear()
                await news.wait()
        reader.result()
    finally:
        if not reader.cancel() and not reader.cancelled():
            reader.exception()  # or asyncio would log a failure that came after the caller left
