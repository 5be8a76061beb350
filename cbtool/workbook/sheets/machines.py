"""The Machines sheet's names, counts and years. Its amounts are read later, once it is known which are needed."""

import re
from dataclasses import replace

from cbtool.model.distributions import Fixed, Outcomes
from cbtool.model.problem import Input, Machine
from cbtool.model.quantities import SUCCESS, Quantity
from cbtool.model.words import percent
from cbtool.model.yearly import MACRS, Depreciation
from cbtool.workbook import ceilings
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell, Row, rows
from cbtool.workbook.parsing.years import year
from cbtool.workbook.schema import core, keywords, yearly
from cbtool.workbook.spelling import either, name_key, quoted, suggestion

_FIGURE = re.compile(r"\(?(\d{1,9}(?:[.,]\d{1,9})?) ?(%|-? ?(?:years?|yrs?|y)\b)?\)?", re.IGNORECASE)


def read_machines(draft: Draft) -> None:
    routed = {name_key(row[yearly.ROUTE_MACHINE].shown) for row in rows(draft.book, yearly.ROUTING)}
    if core.MACHINES.name in draft.book.broken:
        draft.machine_names.is_complete = draft.product_names.is_complete = False
    for row in rows(draft.book, core.MACHINES):
        name = draft.machine_names.declare(row[core.MACHINE])
        is_routed = name_key(name or "") in routed and row[core.PRODUCT].is_blank
        product = "" if name and is_routed else _product(draft, row, name)
        least, most, installed, proposed, life = (
            row[column].whole() for column in (core.MIN, core.MAX, core.INSTALLED, core.PROPOSED, core.LIFE)
        )
        if least is not None and most is not None and least > most:
            row[core.MIN].error(f"Min is {least:,}, which is above the Max of {most:,}. Lower Min or raise Max.")
        if name is not None:
            machine = Machine(name, product, least or 0, most, installed or 0, proposed, life, row.remarks(), row.place)
            draft.machines.append((_in_time(draft, machine, row) if draft.is_yearly else machine, row))
            _read_success(draft, name, row[core.SUCCESS])
    if draft.is_yearly:
        _read_replacements(draft)


def _product(draft: Draft, row: Row, name: str | None) -> str:
    product = name if row[core.PRODUCT].is_blank else row[core.PRODUCT].name()
    if product is None:
        draft.product_names.is_complete = False
        return ""
    return draft.product_names.add(product, row[core.PRODUCT])


def _read_success(draft: Draft, name: str, cell: Cell) -> None:
    chance, quantity = cell.number(), Quantity(name, SUCCESS)
    if chance is not None and chance < 1:
        outcomes = Outcomes((0.0, 1.0), (1 - chance, chance)) if chance else Fixed(0)
        draft.stated[quantity] = cell
        draft.inputs[quantity] = Input(quantity, outcomes, f"{cell.column.name} {percent(chance)}", place=cell.place)


def _in_time(draft: Draft, machine: Machine, row: Row) -> Machine:
    settings, errors = draft.settings, draft.book.log.errors
    earliest, latest, installed_life = (
        year(row[column], settings) for column in (yearly.EARLIEST, yearly.LATEST, yearly.INSTALLED_LIFE)
    )
    machine = replace(
        machine,
        earliest=earliest or 0,
        latest=earliest or 0 if latest is None else latest,
        lead_time=row[yearly.LEAD_TIME].whole() or 0,
        installed_life=installed_life,
    )
    if draft.book.log.errors == errors and draft.book.is_sound(core.SETTINGS):
        _check_window(draft, machine, row)
    if installed_life and not machine.installed and row[core.INSTALLED].shown in ("", "0", "-"):
        row[yearly.INSTALLED_LIFE].warn(
            f"Installed life has no effect, as no {quoted(machine.name)} is Installed. For those bought, fill in Life."
        )
    cell = row[yearly.DEPRECIATION]
    if not cell.is_blank and not settings.tax_rate and draft.book.is_sound(core.SETTINGS):
        text = "Depreciation only lowers tax, so it has no effect without a Tax rate. Add one on the Settings sheet."
        draft.book.log.note(text, row.table.place(cell.header))
    elif cell.is_blank and cell.value is not None and settings.tax_rate and machine.max != 0:
        cell.warn(f"{quoted(cell.shown)} was read as a blank, which is Straight line. For no depreciation, type None.")
    return replace(machine, depreciation=_depreciation(cell) or Depreciation())


def _check_window(draft: Draft, machine: Machine, row: Row) -> None:
    settings, name = draft.settings, quoted(machine.name)
    if machine.latest < machine.earliest:
        row[yearly.LATEST].reject(f"which is before the Earliest year, {settings.shown(machine.earliest)}. Swap them.")
    elif machine.max != 0 and not draft.purchase_years(machine):
        cell = row[yearly.LEAD_TIME if machine.earliest < (settings.years or 0) else yearly.EARLIEST]
        need = "Min" if machine.min else "Proposed" if machine.proposed else ""
        (cell.error if need else cell.warn)(
            f"{name} cannot be bought{f', though it has a {need}' * bool(need)}: it would start work in "
            f"{settings.year_name(machine.earliest + machine.lead_time + 1)}, after the horizon. "
            f"Lower its {cell.column.name}, or raise Years."
        )


def _depreciation(cell: Cell) -> Depreciation | None:
    if not cell.is_usable():
        return None
    figure = _FIGURE.search(cell.shown[:100])
    words = re.sub(r"(?i)\b(?:over|at|method)\b|,", "", _FIGURE.sub("", cell.shown[:100], 1))
    method = keywords.DEPRECIATION_METHODS.get(words)
    number, is_percent = (float(figure[1].replace(",", ".")), figure[2] == "%") if figure else (None, False)
    if method is None:
        cell.reject(
            f"which cbtool does not know.{suggestion(words, keywords.DEPRECIATION_METHODS.words)} "
            "Type it as Straight line, Straight line 7, Reducing balance 25%, MACRS 5 or None."
        )
    elif method == "Reducing balance":
        rate = (number or 0) / 100 if is_percent or (number or 0) > 1 else number or 0
        if 0 < rate <= 1 and (is_percent or (number != 1 and figure and not figure[2])):
            return Depreciation(method, rate=rate)
        cell.reject("but needs the share that is written off each year, up to 100%, as in Reducing balance 25%.")
    elif method == "MACRS":
        if number in MACRS and not is_percent:
            return Depreciation(method, round(number))
        cell.reject(f"but MACRS needs its class, as in MACRS 5. The classes are {either(map(str, MACRS))}.")
    elif number is None:
        return Depreciation(method)
    elif method != "None" and not is_percent and number.is_integer() and 1 <= number <= ceilings.LIFE[1]:
        return Depreciation(method, round(number))
    else:
        cell.reject(
            f"but only Straight line takes years: a whole number up to {ceilings.LIFE[1]}, as in Straight line 7."
        )
    return None


def _read_replacements(draft: Draft) -> None:
    installed = {machine.name: machine.installed for machine, _ in draft.machines}
    left, is_sound = dict(installed), draft.book.is_sound(core.MACHINES)
    for index, (machine, row) in enumerate(draft.machines):
        cell = row[yearly.REPLACES]
        old = (text := cell.name()) and draft.machine_names.find(cell, text)
        if not old:
            continue
        left[old] -= machine.min
        if old == machine.name:
            cell.reject("the machine itself. Put the Installed ones on a row of their own, with Max 0, and name that.")
        elif not installed[old] and (is_sound or draft.machine_rows[old][core.INSTALLED].is_blank):
            cell.reject("but none of those is Installed. Fill in its Installed, or clear this cell.")
        elif left[old] < 0 and machine.min and is_sound:
            row[core.MIN].error(
                f"Min asks for more replacements than the {installed[old]:,} of {quoted(old)} that are Installed. "
                "Lower it, or add a row for those that replace nothing."
            )
        else:
            draft.machines[index] = replace(machine, replaces=old), row
