"""The time limit."""

import time

from cbtool.solvers.solution import NoProof, Obstacle


class Clock:
    """Remembers whether it ever stopped anything, since only then may a seed's result vary."""

    def __init__(self, seconds: float, parent: "Clock | None" = None) -> None:
        self._end = time.monotonic() + seconds
        self._parent = parent
        self.has_cut = False

    @property
    def left(self) -> float:
        return max(self._end - time.monotonic(), 0.0)

    def is_up(self) -> bool:
        """Ask only where a yes cuts work short."""
        if self.left <= 0:
            self.cut()
        return self.left <= 0

    def check(self) -> None:
        """For the work of a proof, which is of no use unfinished."""
        if self.is_up():
            raise NoProof(Obstacle.TIME)

    def cut(self) -> None:
        self.has_cut = True
        if self._parent:
            self._parent.cut()

    def share(self, fraction: float) -> "Clock":
        return Clock(self.left * fraction, self)
