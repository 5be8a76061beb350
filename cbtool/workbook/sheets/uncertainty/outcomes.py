"""Outcomes with their chances: the rows of a Discrete distribution, and of a weighted History."""

import math

from cbtool.model.distributions import Distribution, Fixed, Outcomes
from cbtool.model.words import amount, listed, percent
from cbtool.workbook.parsing.cells import Cell, Row
from cbtool.workbook.schema import core

_SLACK = 0.001 + 1e-12  # so that three times 33.3% will do


def whole_chances(cells: list[Cell], whose: str) -> tuple[float, ...] | None:
    """The cells' chances, scaled to add up to one exactly."""
    chances = [chance for cell in cells if (chance := cell.number()) is not None]
    if len(chances) < len(cells):
        return None
    total = math.fsum(chances)
    if abs(total - 1) > _SLACK:
        numbers = listed([str(cell.row.number) for cell in cells], 8)
        cells[0].error(
            f"The probabilities of {whose} add up to {total * 100:.6g}%, in row{'s' * (len(cells) > 1)} {numbers}. "
            "Make them add up to 100%."
        )
        return None
    return tuple(chance / total for chance in chances)


def discrete(rows: list[Row], whose: str) -> tuple[Distribution, str] | None:
    """The distribution of rows that each have a Value and a Probability, and its description."""
    values = [value for row in rows if (value := row[core.OUTCOME].number()) is not None]
    chances = whole_chances([row[core.PROBABILITY] for row in rows], whose)
    if chances is None or len(values) < len(rows):
        return None
    kept = [(value, chance) for value, chance in zip(values, chances, strict=True) if chance]
    text = f"Discrete ({listed([f'{amount(value)} at {percent(chance)}' for value, chance in kept], 6)})"
    if len({value for value, _ in kept}) == 1:
        return Fixed(kept[0][0]), text
    return Outcomes(tuple(value for value, _ in kept), tuple(chance for _, chance in kept)), text
