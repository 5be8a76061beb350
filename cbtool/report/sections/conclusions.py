"""What a signer must know, in a line or two for each topic of page one."""

from dataclasses import dataclass

from cbtool.model.messages import Code
from cbtool.model.result import Chances, Result
from cbtool.model.words import counted
from cbtool.report.figures import Style
from cbtool.report.sections import money, plan, risk, trade_offs, wording
from cbtool.report.sections.decision import STANDINGS
from cbtool.report.sections.wording import may_be_signed, named, sentences
from cbtool.report.sections.years import operations
from cbtool.report.tables import Tone, shortened

# The first warning of each of these kinds is given in full, since it changes how the figures are to be read.
SPELT_OUT: tuple[Code, ...] = ("no-chance", "idle", "staged-outlay")


@dataclass(frozen=True)
class Conclusion:
    topic: str
    verdict: str  # in a few words, set in bold
    text: str
    tone: Tone = "plain"


def conclusions(result: Result, style: Style) -> list[Conclusion]:
    """Bad news first."""
    check, warnings = _check(result, style), _warnings(result)
    buys_nothing = not any(result.plan.values())
    found = [
        None if may_be_signed(result) else check,
        warnings if buys_nothing else None,
        _missed_goals(result, style),
        _exceeded_limits(result, style),
        Conclusion("Trade-off", "", trade_offs.summary(result, style)),
        Conclusion("Demand" if style.certain else "Chances", "", _chances(result, style)),
        Conclusion("Return", "", money.summary(result, style)),
        Conclusion("Bottleneck", "", operations.bottleneck_summary(result, style)),
        Conclusion("At a loss", "", plan.why_at_a_loss(result, style)),
        Conclusion("Weakest point", "", risk.weakest_point(result, style)),
        _standing(result),
        check if may_be_signed(result) else None,
        None if buys_nothing else warnings,
    ]
    return [conclusion for conclusion in found if conclusion and conclusion.text]


def _missed_goals(result: Result, style: Style) -> Conclusion | None:
    missed = [goal for goal in result.goals if goal.verdict == "missed"]
    if not missed:
        return None
    goal = missed[0]
    value, target = wording.goal_figure(goal, goal.value, style), wording.target_figure(goal, style)
    text = f"{shortened(goal.label, 90)} is {value}, against a target of {target}."
    verdict = f"{counted(len(missed), 'goal')} missed"
    return Conclusion("Goals", verdict, text if len(missed) == 1 else f"The first: {text}", "bad")


def _exceeded_limits(result: Result, style: Style) -> Conclusion | None:
    exceeded = [limit for limit in result.limits if limit.exceeded]
    if not exceeded:
        return None
    amounts = [f"{limit.name} by {wording.limit_amount(limit, -limit.left, style)}" for limit in exceeded]
    verdict = "Over budget" if any(limit.sheet == "Budget" for limit in exceeded) else "Over a limit"
    allowed = None if any(limit.strict for limit in exceeded) else "The workbook allows this."
    return Conclusion("Limits", verdict, sentences(f"The plan exceeds {named(amounts)}.", allowed), "bad")


def _chances(result: Result, style: Style) -> str:
    """A lone chance of meeting demand is a key figure already."""
    chances = result.chances or Chances(None, None, None)
    demand, affordable = chances.demand_met, chances.affordable
    by_year = operations.weakest_year(result, style)
    if demand and style.certain:
        return by_year or f"The plan {'meets' if demand.value else 'does not meet'} all demand."
    if not affordable:
        return by_year
    uncertain = [limit.name for limit in result.limits if limit.chance]
    within = f"staying within {named(uncertain, 2)} is {style.chance(affordable.value)}"
    if not demand or not chances.both:
        return f"The chance of {within}."
    both = style.chance(chances.both.value)
    if by_year:
        return f"{by_year} The chance of {within}, and of both {both}."
    return f"The chance of meeting all demand is {style.chance(demand.value)}, of {within}, and of both {both}."


def _standing(result: Result) -> Conclusion | None:
    if not result.proof or not may_be_signed(result):
        return None
    verdict, tone = STANDINGS[result.proof.standing]
    return Conclusion("Best plan?", verdict, result.proof.text, tone)


def _check(result: Result, style: Style) -> Conclusion:
    draws = f"A separate simulation of {result.run.verification_draws:,} possible outcomes"
    check = "A separate calculation" if style.certain else draws
    if not may_be_signed(result):
        faults = [f"{text}." for text in result.broken] or [m.text for m in result.messages if m.level == "error"]
        more = f"The appendix lists {len(faults) - 3:,} more." if len(faults) > 3 else None
        return Conclusion("Checked?", "Not confirmed", sentences(*(shortened(f, 200) for f in faults[:3]), more), "bad")
    close = [goal.label for goal in result.goals if goal.verdict == "too close to call"]
    close += [limit.name for limit in result.limits if limit.verdict == "too close to call"]
    if close:
        text = f"{check} refutes no firm requirement, but cannot settle: {named(close, 2)}."
        return Conclusion("Checked?", "Confirmed in part", text, "unsure")
    return Conclusion("Checked?", "Confirmed", f"{check} bears out the figures on this page.", "good")


def _warnings(result: Result) -> Conclusion | None:
    warnings = [message for message in result.messages if message.level == "warning"]
    if not warnings:
        return None
    first_of = {message.code: message for message in reversed(warnings)}
    shown = [first_of[code] for code in SPELT_OUT if code in first_of]
    others = [message for message in warnings if message.code not in SPELT_OUT]
    if len(others) == 1 or not any(result.plan.values()):
        shown = [*others[:1], *shown]
    rest = "All are listed at the start of the appendix." if len(shown) < len(warnings) else None
    texts = (shortened(message.text if message.code in SPELT_OUT else str(message), 330) for message in shown)
    return Conclusion("Take note", counted(len(warnings), "warning"), sentences(*texts, rest), "unsure")
