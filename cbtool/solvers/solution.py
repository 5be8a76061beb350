"""What a solver hands back. Proven, not proven, infeasible and out of time are values, not exceptions."""

from dataclasses import dataclass
from typing import Literal

from cbtool.model.distributions import Ints
from cbtool.model.messages import Message
from cbtool.model.result import Convergence, Proof


@dataclass(frozen=True, eq=False)
class Solution:
    """Counts are in the order of Machines. It holds no goal values: a search's own estimates are never reported."""

    counts: Ints
    proof: Proof
    frontier: Ints | None = None
    rivals: Ints | None = None  # other good plans met on the way
    convergence: Convergence | None = None
    messages: tuple[Message, ...] = ()
    was_cut: bool = False  # by the time limit, so another run may end elsewhere


@dataclass(frozen=True)
class NoPlan:
    status: Literal["infeasible", "failed"]  # infeasible only with a proof
    messages: tuple[Message, ...] = ()
    was_cut: bool = False


def unproven(was_cut: bool, why: str) -> Proof:
    """The standing of a plan without a proof. `why` is the text where the time limit is not the cause."""
    if was_cut:
        return Proof("time limit", "This is the best plan found when the time limit was reached.")
    return Proof("best found", why)


def no_proof(was_cut: bool, reason: str) -> Proof:
    return unproven(was_cut, f"This is the best plan found. There is no proof: {reason}.")
