"""Judging the requests that reach a mailbox before a Retry-After has passed.

A client may have four requests open, so when one is told to wait, three others can already be on their way. Those are
excused, and any more are early. Counting them, instead of timing them, gives the same answer on a busy machine.

The count is exact for a lasting pause, which refuses those three as well. Otherwise they succeed, and a client with
several processes may follow them with others before the news has spread.
"""

from dataclasses import dataclass

from sandbox.limits import CONCURRENT_REQUESTS

# A client that waits too briefly, or makes one request at a time, would stay within the count. So the excuse expires,
# after about twice the longest that a request takes to arrive on two overloaded cores.
LONGEST_WAY_SECONDS = 3


@dataclass
class _Pause:
    began: float
    until: float
    lasting: bool
    arrivals: int = 0


class Pauses:
    def __init__(self) -> None:
        self.requests_on_their_way = 0
        self.early_requests = 0
        self._pauses: list[_Pause] = []

    def begin(self, now: float, seconds: float, *, lasting: bool = False) -> None:
        self._pauses.append(_Pause(now, now + seconds, lasting))

    def refusing_for(self, now: float) -> float:
        """The seconds that are left of any lasting pause."""
        return max([0, *(pause.until - now for pause in self._pauses if pause.lasting)])

    def request_arrived(self, now: float) -> None:
        self._pauses = [pause for pause in self._pauses if now < pause.until]
        for pause in self._pauses:
            pause.arrivals += 1
        if any(each.arrivals >= CONCURRENT_REQUESTS or now - each.began > LONGEST_WAY_SECONDS for each in self._pauses):
            self.early_requests += 1
        elif self._pauses:
            self.requests_on_their_way += 1
