"""The plan that a caller gives to `verify`, checked against the problem."""

import re
from collections.abc import Mapping
from numbers import Integral

from cbtool.model.messages import InvalidInput, Message, error
from cbtool.model.problem import MOST_OF_ONE_MACHINE, Machine, Problem, Schedule, Vintage
from cbtool.workbook.spelling import name_key, suggestion

Year = int | str | None  # as typed; None is the machine's Earliest year
Buy = Mapping[str, int | Mapping[Year, int]]  # for each machine a count, or a count for each year


def schedule_of(problem: Problem, buy: Buy) -> Schedule:
    known = {name_key(machine.name): machine for machine in problem.machines}
    schedule: dict[Vintage, int] = {}
    errors: list[Message] = []
    for typed, counts in buy.items():
        machine = known.get(name_key(str(typed)))
        if machine is None:
            advice = suggestion(str(typed), problem.position).strip() or "Use a name from its Machine column."
            errors.append(error(f"There is no machine “{typed}” on the Machines sheet. {advice}"))
            continue
        for typed_year, count in counts.items() if isinstance(counts, Mapping) else [(None, counts)]:
            year = machine.earliest if typed_year is None else _year(problem, str(typed_year))
            vintage = Vintage(machine.name, -1 if year is None else year)
            if not isinstance(count, Integral) or not 0 <= count <= MOST_OF_ONE_MACHINE:
                text = f"The count for “{machine.name}” must be a whole number from 0 to {MOST_OF_ONE_MACHINE:,}."
            elif year not in problem.purchase_years(machine) and (count or typed_year is not None):
                text = _why_not_then(problem, machine, typed_year)
            elif vintage in schedule:
                text = f"“{machine.name}” is named twice. Give each machine once{' for each year' * problem.is_yearly}."
            else:
                schedule[vintage] = int(count)
                continue
            errors.append(error(text))
    if errors:
        raise InvalidInput(errors)
    order = sorted(schedule, key=lambda own: (problem.position[own.machine], own.year))
    return {vintage: schedule[vintage] for vintage in order if schedule[vintage]}


def _year(problem: Problem, typed: str) -> int | None:
    found = re.fullmatch(r"(fy|year)? ?(\d{1,4})", typed.strip().casefold(), re.ASCII)
    if not found:
        return None
    number, start = int(found[2]), problem.settings.start_year
    if start and found[1] == "fy" and number < 100:
        return (number - start) % 100
    return number - start if start and number > 60 else number


def _why_not_then(problem: Problem, machine: Machine, typed: Year) -> str:
    years, name = problem.purchase_years(machine), problem.settings.year_name
    if not problem.is_yearly:
        return f"“{machine.name}” is given a year, but the Settings sheet has no Years. Leave out the year."
    if not years:
        return f"“{machine.name}” cannot be bought in time to work before the horizon ends. Leave it out."
    window = f"in {name(years[0])}" if len(years) == 1 else f"from {name(years[0])} to {name(years[-1])}"
    return f"“{machine.name}” cannot be bought in “{typed}”, only {window}. Change the year here, or on Machines."
