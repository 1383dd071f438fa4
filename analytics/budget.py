"""A limit on the time that a test may take on a very large case."""

import math
from time import thread_time


class Budget:
    """Seconds of processor time, counted from when it is first asked."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._seconds_left = seconds
        self._counted_to: float | None = None

    @property
    def ran_out(self) -> bool:
        """Whether some work was refused, and so left blank."""
        return self._seconds_left < 0

    def resume(self) -> None:
        """Go on after other work, or on another thread. The time in between does not count."""
        self._counted_to = None

    def allows_more(self) -> bool:
        since = thread_time() if self._counted_to is None else self._counted_to
        self._counted_to = thread_time()
        self._seconds_left -= self._counted_to - since
        return not self.ran_out
