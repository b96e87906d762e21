"""Telling whoever started the local servers what they are waiting for."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

REPORT_SECONDS = 5.0


class Progress:
    """Lines are only ever added, never redrawn, so a log file reads the same as a terminal."""

    def __init__(self) -> None:
        self.status = "still working"  # What the step is waiting for, and how far that has got.
        self._started = time.monotonic()
        self._reported = False

    def report_until(self, ended: threading.Event) -> None:
        while not ended.wait(REPORT_SECONDS):
            if not self._reported:
                print()  # Ends the title's line.
                self._reported = True
            print(f"  {time.monotonic() - self._started:.0f} s: {self.status}", flush=True)

    def finish(self, *, succeeded: bool) -> None:
        if succeeded:
            print(f"{'  done in ' if self._reported else ''}{time.monotonic() - self._started:.1f} s", flush=True)
        elif not self._reported:
            print(flush=True)


@contextmanager
def step(title: str) -> Iterator[Progress]:
    """A quick step prints one line. A slow one adds a line with its status every few seconds."""
    print(f"{title} ... ", end="", flush=True)
    progress, ended, succeeded = Progress(), threading.Event(), False
    reporter = threading.Thread(target=progress.report_until, args=(ended,), daemon=True)
    reporter.start()
    try:
        yield progress
        succeeded = True
    finally:
        ended.set()
        reporter.join()
        progress.finish(succeeded=succeeded)
