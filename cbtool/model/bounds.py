"""How many of each machine are worth considering: a box that holds a best plan, if there is one."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cbtool.model import tolerance
from cbtool.model.distributions import Discrete, Distribution, Fixed, Flags, Floats, Normal
from cbtool.model.goals import MUST, TRADE_OFF, Direction, Goal, Measure
from cbtool.model.problem import CAPACITY, DEMAND, Limit, Machine, Problem, Quantity

MOST_OF_ONE_MACHINE = 10**9
# Where nothing else bounds a machine, an uncertain limit allows as many as have this chance of fitting.
LAST_CHANCE = 1e-3
# A chance of failure too small to tell plans apart, even summed over several products.
NEGLIGIBLE = tolerance.PROBABILITY / 100


class Row(NamedTuple):
    """amounts · counts <= room."""

    amounts: Floats
    room: float


def count_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """The least and the most of each machine. The most is infinite where the goals would buy without end."""
    low = np.array([machine.min for machine in problem.machines], dtype=float)
    high = np.array([math.inf if machine.max is None else machine.max for machine in problem.machines], dtype=float)
    rows = list(hard_rows(problem))
    # A machine that frees a resource lifts the others' bounds, so one bound can settle the next.
    for _ in range(20):
        before = high
        for row in rows:
            high = np.minimum(high, _most_within(row, low, high))
        if np.isinf(high).any():
            high = np.where(np.isinf(high), _most_wanted(problem, low, high), high)
        if np.array_equal(before, high):
            high = _most_within_all(rows, low, high)
        if np.array_equal(before, high):
            break
    return low, np.maximum(low, high)


def _most_within_all(rows: list[Row], low: Floats, high: Floats) -> Floats:
    """Where each row alone lets two machines make room for each other without end, the rows together may not."""
    if not np.isinf(high).any() or sum((row.amounts[np.isinf(high)] < 0).any() for row in rows) < 2:
        return high
    from scipy.optimize import linprog  # slow to import, and seldom needed

    sizes = np.array([np.abs(row.amounts).max() or 1.0 for row in rows])
    amounts, room = np.array([row.amounts for row in rows]) / sizes[:, None], [row.room for row in rows] / sizes
    found = linprog(-np.isinf(high).astype(float), amounts, room, bounds=np.c_[low, high])
    return np.where(np.isinf(high), math.floor(-found.fun * (1 + 1e-6) + 1e-3), high) if found.status == 0 else high


def hard_rows(problem: Problem) -> Iterator[Row]:
    """Certain rows that every plan obeys if it meets the hard constraints."""
    for limit in problem.hard_limits:
        yield _limit_row(problem, limit, limit.confidence or 1.0)
    for goal in problem.goals:
        if goal.priority != MUST or goal.target is None:
            continue
        if goal.measure is Measure.WITHIN_LIMIT and goal.direction.wants_more and goal.target > 0:
            yield _limit_row(problem, problem.limit(goal.applies_to[0]), goal.target)
        elif goal.measure is Measure.USE and goal.direction.wants_less and goal.confidence is not None:
            yield _limit_row(problem, problem.limit(goal.applies_to[0]), goal.confidence, Fixed(goal.target))
        elif not goal.is_probability and goal.confidence is None:
            yield from (Row(sign * _per_machine(problem, goal), sign * goal.target) for sign in goal.direction.signs)


def _limit_row(problem: Problem, limit: Limit, chance: float, available: Distribution | None = None) -> Row:
    """A certain row that every plan obeys if it keeps the limit with this chance."""
    available = available or problem.available(limit)
    amounts = [problem.distributions[Quantity(machine.name, limit.column)] for machine in problem.machines]
    uncertain = [value for value in (*amounts, available) if not isinstance(value, Fixed)]
    if not uncertain or (chance >= 0.5 and all(isinstance(value, Normal) for value in uncertain)):
        return Row(np.array([value.expected() for value in amounts], dtype=float), available.expected())
    # The chance that any input is luckier than this is below `chance`, so the limit holds once when none is.
    luck = 0.999 * chance / len(uncertain)
    lucky = np.array([float(value.quantile(luck)) for value in amounts])
    if len(uncertain) > 1 or chance == LAST_CHANCE:
        # A normal price is negative now and then, which is no reason to consider buying without end.
        floors = np.array([0.0 if isinstance(value, Discrete) else value.expected() / 10 for value in amounts])
        lucky = np.where(((lucky <= 0) | (chance == LAST_CHANCE)) & (floors > 0), np.maximum(floors, lucky), lucky)
    return Row(lucky, float(available.upper_quantile(luck)))


def _others(amounts: Floats, counts: Floats) -> Floats:
    """For each machine, the sum of amount × count over all the others."""
    parts = amounts * np.where(amounts == 0, 0.0, counts)
    endless = np.isinf(parts)
    finite = np.where(endless, 0.0, parts)
    return np.where(endless.sum() - endless > 0, parts[endless][:1].sum(), finite.sum() - finite)


def _most_within(row: Row, low: Floats, high: Floats) -> Floats:
    """The count past which each machine breaks the row, however the others help."""
    room = row.room - _others(row.amounts, np.where(row.amounts > 0, low, high))
    uses = row.amounts > 0
    most = room / np.where(uses, row.amounts, 1.0)
    return np.where(uses, np.floor(np.maximum(most, 0) * (1 + 1e-8) + 1e-6), math.inf)


def _enough_for(row: Row, low: Floats, high: Floats) -> Floats:
    """The count at which each machine alone makes the row hold, however the others hinder."""
    excess = _others(row.amounts, np.where(row.amounts > 0, high, low)) - row.room
    helps = row.amounts < 0
    return np.where(helps, np.ceil(excess / np.where(helps, -row.amounts, 1.0)), 0.0)


def _per_machine(problem: Problem, goal: Goal, confidence: float | None = None) -> Floats:
    """Each machine's profit or use: on average, or with every input as bad as the confidence allows."""
    is_profit = goal.measure is Measure.PROFIT
    column = "" if is_profit else problem.limit(goal.applies_to[0]).column

    def part(quantity: Quantity, weight: float) -> float:
        value = problem.distributions[quantity]
        if confidence is None:
            return weight * value.expected()
        return weight * float(value.quantile(1 - confidence if (weight > 0) == is_profit else confidence))

    terms = (problem.profit_terms(m) if is_profit else ((Quantity(m.name, column), 1.0),) for m in problem.machines)
    return np.array([sum(part(*term) for term in own) for own in terms], dtype=float)


def _most_wanted(problem: Problem, low: Floats, high: Floats) -> Floats:
    """Go down the priorities until one resists a machine; up to there, the most that any goal has a use for."""
    in_rules = {name for rule in problem.rules for name in rule.machines}
    wanted = np.maximum(low, [machine.name in in_rules for machine in problem.machines])
    for limit in problem.limits:
        if limit.strict:
            wanted = np.maximum(wanted, _enough_to_keep(problem, limit, low, high))
    most = np.full(len(low), math.inf)
    cheapest = Goal(0, Measure.USE, (problem.budget.name,), Direction.MINIMISE)
    levels = [[goal for goal in problem.goals if goal.priority == rank] for rank in (MUST, *problem.ranks)]
    # Trade-off goals never outweigh each other, so each has its say alone, and none resists.
    for goal in (goal for goal in problem.goals if goal.priority == TRADE_OFF):
        wanted = np.maximum(wanted, _response(problem, [goal], low, high, high)[0])
    for depth, level in enumerate((*levels, [cheapest])):
        earlier = np.where(np.isinf(high), wanted, high) if any(levels[:depth]) else np.minimum(wanted, high)
        useful, resisted = _response(problem, level, low, high, earlier)
        wanted = np.maximum(wanted, useful)
        most = np.minimum(most, np.maximum(wanted, resisted))
    return np.minimum(most, wanted)


def _enough_to_keep(problem: Problem, limit: Limit, low: Floats, high: Floats) -> Floats:
    use = Goal(0, Measure.USE, (limit.name,), Direction.MINIMISE)
    return _enough(problem, use, 1.0, float(problem.available(limit).quantile(NEGLIGIBLE)), 1 - NEGLIGIBLE, low, high)


def _may_gain_by_luck(problem: Problem, limit: Limit, counts: Floats) -> Flags:
    """Once a limit is lost on average, more of an amount that can turn out negative may raise its chance."""
    amounts = [problem.distributions[Quantity(machine.name, limit.column)] for machine in problem.machines]
    used = sum(mean * count for law, count in zip(amounts, counts, strict=True) if (mean := law.expected()) > 0)
    can_be_negative = np.array([not isinstance(law, Fixed) and law.quantile(LAST_CHANCE) < 0 for law in amounts])
    return can_be_negative & (used > problem.available(limit).expected())


def _harms(problem: Problem, goal: Goal, sign: float, confidence: float | None) -> tuple[Floats, Floats]:
    """The least and the most that one more of each machine can do against a goal: its mean, or its level alone."""
    ends = [sign * _per_machine(problem, goal, level) for level in {None, confidence}]
    return np.min(ends, axis=0), np.max(ends, axis=0)


def _enough(
    problem: Problem, goal: Goal, sign: float, target: float, confidence: float | None, low: Floats, high: Floats
) -> Floats:
    """The count past which a machine no longer helps toward an amount's target."""
    least, most = _harms(problem, goal, sign, confidence)
    return np.where(least < 0, np.where(most < 0, _enough_for(Row(most, sign * target), low, high), math.inf), 0.0)


def _response(problem: Problem, level: list[Goal], low: Floats, high: Floats, earlier: Floats) -> tuple[Floats, Floats]:
    """For one priority: the count up to which a machine may help, and that past which it surely harms.

    `earlier` is the most that the priorities before it may call for.
    """
    useful, turn, slope, pull = np.zeros((4, len(low)))
    for goal in (goal for goal in level if not goal.is_probability):
        for sign in goal.direction.signs:
            harms = _harms(problem, goal, sign, goal.confidence)[0]
            if goal.target is None:
                pull += goal.weight * harms
                continue
            slope += goal.weight * np.maximum(harms, 0)
            useful = np.maximum(useful, _enough(problem, goal, sign, goal.target, goal.confidence, low, high))
            turn = np.maximum(turn, np.where(harms > 0, _most_within(Row(harms, sign * goal.target), low, high) + 1, 0))
    # A goal that always wants more has its way until the targets beside it begin to push back.
    slope, useful = slope + pull, np.maximum(useful, np.where(pull < 0, turn, 0))
    useful[slope < 0] = math.inf
    resisted, to_keep = np.where(slope > 0, turn, math.inf), list[Row]()
    for goal in (goal for goal in level if goal.is_probability):
        is_demand, unfit = goal.measure is Measure.DEMAND_MET, np.full(len(low), math.inf)
        for limit in problem.stochastic_limits if is_demand else (problem.limit(goal.applies_to[0]),):
            row = _limit_row(problem, limit, LAST_CHANCE)
            unfit = np.minimum(unfit, _most_within(row, low, high))
            if goal.direction.wants_less:
                useful = np.maximum(useful, np.where(row.amounts > 0, _most_within(row, low, high) + 1, 0))
            if goal.direction.wants_more:
                useful = np.maximum(useful, _enough_to_keep(problem, limit, low, high))
                useful[_may_gain_by_luck(problem, limit, earlier) & (not is_demand)] = math.inf
                to_keep += [row] * (not is_demand and goal.target != 0)
        if is_demand and goal.direction.wants_more:
            resisted = np.minimum(resisted, unfit)
            for machine in (machine for product in goal.applies_to for machine in problem.makers[product]):
                index = problem.position[machine.name]
                if math.isinf(high[index]):
                    enough = _enough_for_demand(problem, goal, machine, has_price=slope[index] > 0)
                    useful[index] = max(useful[index], min(enough, unfit[index]))
    # A limit that may be exceeded holds nothing back once it is lost anyway.
    needed = np.maximum(earlier, np.where(np.isinf(high), useful, high if len(level) > 1 else low))
    for row in (row for row in to_keep if row.amounts[row.amounts > 0] @ needed[row.amounts > 0] <= row.room):
        resisted = np.minimum(resisted, _most_within(row, low, high))
    return useful, resisted


def _enough_for_demand(problem: Problem, goal: Goal, machine: Machine, has_price: bool) -> float:
    capacity = problem.distributions[Quantity(machine.name, CAPACITY)]
    demand = problem.distributions[Quantity(machine.product, DEMAND)]
    idle = float(capacity.cdf(0.0))
    if idle >= 1 or demand.sf(0.0) <= 0:
        return 0.0
    can_be_sure = np.isfinite(demand.quantile(1.0)) and capacity.quantile(0.0) > 0
    if goal.target is None and not (can_be_sure or has_price):
        return math.inf
    risk = NEGLIGIBLE
    if goal.target is not None and len(goal.applies_to) == 1 and not problem.stochastic_limits:
        risk = max(risk, (1 - goal.target - idle) / 2)
    least = float(capacity.quantile(idle + risk * (1 - idle)))
    needed = float(demand.upper_quantile(risk)) / least if least > 0 else math.inf
    return math.ceil(min(max(needed, 0.0), MOST_OF_ONE_MACHINE))
