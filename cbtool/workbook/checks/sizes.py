"""How large Years makes the plan: not empty, and within the ceilings, past which nothing more is read."""

from cbtool.model.messages import InvalidInput, error
from cbtool.model.quantities import DEMAND
from cbtool.workbook import ceilings
from cbtool.workbook.draft import Draft
from cbtool.workbook.schema import core, yearly


def check_purchases_fit(draft: Draft) -> None:
    if draft.is_yearly and draft.book.is_sound(core.SETTINGS):
        vintages = 0
        for machine, row in draft.machines:
            if (vintages := vintages + len(draft.purchase_years(machine))) > ceilings.VINTAGES.most:
                raise InvalidInput([error(ceilings.VINTAGES.refusal, row[yearly.LATEST].place)])


def check_something_can_be_bought(draft: Draft) -> None:
    if not (draft.is_yearly and draft.machines and draft.book.is_sound(core.SETTINGS, core.MACHINES)):
        return
    allowed = [(machine, row) for machine, row in draft.machines if machine.max != 0]
    if not allowed:
        text = "No machine can be bought in any year, as each has a Max of 0. Raise the Max of those that may be."
        draft.machines[0][1][core.MAX].error(text)
    elif not any(draft.purchase_years(machine) for machine, _ in allowed):
        machine, row = allowed[0]
        row[yearly.LEAD_TIME if machine.earliest < (draft.settings.years or 0) else yearly.EARLIEST].error(
            "No machine can be bought in any year, as none would start work before the horizon ends. Raise Years on "
            "Settings, or lower an Earliest year or a Lead time."
        )


def check_products_fit(draft: Draft) -> None:
    if draft.settings.years and draft.book.is_sound(core.SETTINGS):
        demands = [cell for quantity, cell in draft.stated.items() if quantity.name == DEMAND]
        if excess := demands[ceilings.PRODUCT_YEARS.most // draft.settings.years :]:
            raise InvalidInput([error(ceilings.PRODUCT_YEARS.refusal, excess[0].place)])
