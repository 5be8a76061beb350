"""Names and figures inside the sentences of messages."""

import math
from collections.abc import Sequence


def listed(names: Sequence[str], most: int = 4) -> str:
    """'A, B and C', or 'A, B, C and 17 more'."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def percent(probability: float) -> str:
    """Up to two decimals, and more where that would pass off an uncertain thing as 0% or 100%."""
    nearest_end = min(probability, 1 - probability) * 100
    decimals = min(max(2, 1 - math.floor(math.log10(nearest_end))), 7) if nearest_end > 0 else 2
    return f"{probability * 100:.{decimals}f}".rstrip("0").rstrip(".") + "%"


def amount(value: float) -> str:
    """Thousands marks and up to two decimals; four significant digits for small amounts."""
    decimals = min(max(2, 3 - math.floor(math.log10(abs(value)))), 12) if value else 2
    return f"{value + 0.0:,.{decimals}f}".rstrip("0").rstrip(".")


def in_currency(figure: str, currency: str) -> str:
    """'€5' or 'EUR 5'. A long label, which would swamp the sentence, is left out."""
    is_label = currency.isprintable() and len(currency) <= 8
    return currency * is_label + " " * (is_label and currency[-1:].isalpha()) + figure


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
