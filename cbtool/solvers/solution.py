"""What a solver hands back: facts, which `analysis` puts into words. Infeasible and out of time are values too."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, NamedTuple

from cbtool.model.distributions import Ints
from cbtool.model.goals import Goal
from cbtool.model.result import Standing


class Obstacle(Enum):
    """Why there is no proof."""

    NOT_ASKED = auto()
    TIME = auto()
    NO_FORMULA = auto()
    NEAR_MISS = auto()  # every plan was tried, and each misses, but some only on the draws
    LARGE_TRADE_OFF = auto()
    LARGE_FRONTIER = auto()
    WIDE_COUNTS = auto()
    MANY_OUTCOMES = auto()
    LOWER_CHANCE = auto()
    MORE_RISK = auto()
    LOW_CONFIDENCE = auto()
    LONG_PROOF = auto()
    MANY_LEFT = auto()
    CLOSE_PLANS = auto()
    SAFETY_MARGIN = auto()  # the plan answers a stricter problem than was asked


class NoProof(Exception):
    def __init__(self, obstacle: Obstacle) -> None:
        self.obstacle = obstacle


@dataclass(frozen=True)
class Certificate:
    """What is known of how good a plan is."""

    standing: Standing
    obstacle: Obstacle | None = None  # with "proven", to proving the tie-breaks too
    depth: int = 0  # the first level that is not settled
    gap: float | None = None  # the most that any plan gains on that level
    gap_confidence: float | None = None  # None for a gap that is certain
    plans_tried: int = 0  # where that was all of them


class Trace(NamedTuple):
    """The search's own estimate for its best plan, on these goals; without any, the size of its frontier."""

    goals: tuple[Goal, ...]
    generations: tuple[int, ...]
    values: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Solution:
    """Counts are by column. It holds no goal values: a search's own estimates are never reported."""

    counts: Ints
    certificate: Certificate
    frontier: Ints | None = None
    rivals: Ints | None = None  # other good plans met on the way
    trace: Trace | None = None
    thinned_to: int | None = None  # where the frontier is only a well spread part of a larger one
    was_cut: bool = False  # by the time limit, so another run may end elsewhere


@dataclass(frozen=True)
class NoPlan:
    status: Literal["infeasible", "failed"]  # infeasible only with a proof
    obstacle: Obstacle | None = None


def unproven(was_cut: bool, obstacle: Obstacle, depth: int = 0, gap: float | None = None) -> Certificate:
    return Certificate("time limit" if was_cut else "best found", obstacle, depth, gap)
