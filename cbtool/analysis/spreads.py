"""How far the plan's uncertain totals may vary."""

from collections.abc import Iterator

import numpy as np

from cbtool.analysis.deciding.decision import Decision
from cbtool.model.distributions import Fixed
from cbtool.model.figures import Profit, ProfitSD, Use
from cbtool.model.problem import Kind, Limit
from cbtool.model.result import Spread
from cbtool.verification.estimates import BARS
from cbtool.verification.findings import Findings
from cbtool.verification.futures import Source
from cbtool.verification.inputs import Inputs
from cbtool.verification.purchases import Purchases
from cbtool.verification.trial import SPREAD_SHARES

MOST_DRAWS = 200_000  # of what is left of one limit, which are all kept


def spreads_of(findings: Findings, knows_profit: bool) -> Iterator[Spread]:
    problem = findings.problem
    totals: list[tuple[Profit | Use, str, Kind, float | None]] = [
        (Use(limit.name), f"Use of {limit.name}", problem.kind_of(limit), findings.available(limit))
        for limit in problem.limits
    ]
    if knows_profit:
        totals.append((Profit(), "Profit", "money", None))
    for figure, label, kind, available in totals:
        seen = findings.trial.amounts[figure]
        if seen.moments:
            levels = [Use(figure.limit, own) if isinstance(figure, Use) else Profit(1 - own) for own in SPREAD_SHARES]
            estimates = (percentile.estimate().verified.estimate for percentile in seen.percentiles)
            p10, p50, p90 = (findings.exact.get(*pair) for pair in zip(levels, estimates, strict=True))
            sd = findings.exact.get(ProfitSD(), seen.moments.sd) if isinstance(figure, Profit) else seen.moments.sd
            edges, shares = seen.moments.histogram
            limit, mean = figure.limit if isinstance(figure, Use) else None, findings.value(figure)
            yield Spread(label, kind, mean, sd, p10, p50, p90, limit, available, edges, shares)


def left_spread_of(decision: Decision, limit: Limit) -> Spread | None:
    """Where the amount available is uncertain, the spread of the use alone would hide part of the risk."""
    problem, assessor = decision.findings.problem, decision.assessor
    if all(isinstance(problem.available(row), Fixed) for row in (limit, *problem.carried_into(limit))):
        return None
    plan, chunks = (
        Purchases(problem, decision.findings.schedule),
        Source(problem, assessor.seed).chunks(min(assessor.draws, MOST_DRAWS)),
    )
    left = np.concatenate([plan.standing(limit, Inputs(problem, futures))[1] for futures in chunks])
    low, p10, p50, p90, high = np.quantile(left, [0.002, 0.1, 0.5, 0.9, 0.998]).tolist()
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        return None
    # Zero is an edge and the end bars take the tails, so that the bars below zero add up to the chance of an overrun.
    width = (high - low) / BARS
    edges = width * np.arange(np.floor(low / width), np.floor(high / width) + 2)
    shares = np.histogram(np.clip(left, edges[0], edges[-1]), edges)[0] / len(left)
    mean = decision.findings.available(limit) - decision.findings.value(Use(limit.name))
    figures = (mean, float(left.std()), p10, p50, p90, limit.name, None, tuple(edges.tolist()), tuple(shares.tolist()))
    return Spread(f"Left of {limit.name}", problem.kind_of(limit), *figures)
