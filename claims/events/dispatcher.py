"""Sends attempts to their endpoints on an event loop of its own, so that no worker thread waits for an answer.

It holds nothing that matters: an attempt that dies with the process is taken over when its lease runs out.
"""

import asyncio
import logging
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from django.db import close_old_connections, connection

from claims.events.attempts import Attempt, AttemptResult, Traffic, attempt_end, attempts_begin

logger = logging.getLogger(__name__)

# Requests open at once from one process in one lane.
LANE_WIDTH = 8
RECORDERS = 2
Lane = tuple[int, Traffic]  # The endpoint's id, and what goes to it in this lane.


class Dispatcher:
    def __init__(self) -> None:
        # The web server writes events too, and never needs the HTTP client.
        from claims.events.posting import Poster

        self._poster = Poster()
        self._open: Counter[Lane] = Counter()
        self._busy = 0
        self._stopping = False
        self._changed = threading.Condition()
        self._recorders = ThreadPoolExecutor(RECORDERS, "event-recorder")
        self._loop = asyncio.new_event_loop()
        # Name look-ups run here, and one that hangs keeps its thread.
        self._loop.set_default_executor(ThreadPoolExecutor(32, "event-resolver"))
        self._thread = threading.Thread(target=self._loop.run_forever, name="event-dispatcher", daemon=True)
        self._thread.start()

    def room(self, lane: Lane) -> int:
        """Not reserved, so that one caller's look never turns another away. Two at once may overfill it a little."""
        return 0 if self._stopping else max(LANE_WIDTH - self._open[lane], 0)

    def send(self, lane: Lane, attempts: list[Attempt]) -> None:
        """Send attempts whose beginning is committed."""
        self._count(lane, requests=len(attempts), jobs=len(attempts))
        for attempt in attempts:
            asyncio.run_coroutine_threadsafe(self._post(lane, attempt), self._loop)

    def fill(self, lane: Lane) -> None:
        """Send what is due in `lane`, as far as it has room."""
        if room := self.room(lane):
            self.send(lane, attempts_begin(endpoint_id=lane[0], traffic=lane[1], most=room))

    def wait_idle(self, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self._busy == 0, seconds)

    def stop(self, seconds: float) -> None:
        """Begin nothing more, and give open requests time to end, so that a restart repeats as few as it can."""
        self._stopping = True
        self.wait_idle(seconds)
        asyncio.run_coroutine_threadsafe(self._abandon(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        # Each recorder closes its own connection. The barrier keeps one thread from taking every turn.
        turn = threading.Barrier(RECORDERS)

        def disconnect() -> None:
            connection.close()
            turn.wait(seconds)

        for _ in range(RECORDERS):
            self._recorders.submit(disconnect)
        self._recorders.shutdown()

    async def _abandon(self) -> None:
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        await self._poster.close()

    async def _post(self, lane: Lane, attempt: Attempt) -> None:
        self._recorders.submit(self._record, lane, attempt, await self._poster.post(attempt))

    def _record(self, lane: Lane, attempt: Attempt, result: AttemptResult) -> None:
        try:
            try:
                close_old_connections()
                attempt_end(attempt, result)
            finally:
                self._count(lane, requests=-1)
            # Only success draws the next. An endpoint that is down gets a lane's worth at each sweep and no more.
            if not result.error:
                self.fill(lane)
        except Exception:
            logger.exception("Recording an attempt at event %s failed. It will be repeated.", attempt.delivery.event_id)
        finally:
            self._count(lane, jobs=-1)

    def _count(self, lane: Lane, *, requests: int = 0, jobs: int = 0) -> None:
        with self._changed:
            self._open[lane] += requests
            self._busy += jobs
            self._changed.notify_all()


_running: list[Dispatcher] = []
_starting = threading.Lock()


def dispatcher() -> Dispatcher:
    with _starting:
        if not _running:
            _running.append(Dispatcher())
        return _running[0]


def stop_dispatcher(seconds: float = 3) -> None:
    with _starting:
        while _running:
            _running.pop().stop(seconds)
