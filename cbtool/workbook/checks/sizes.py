"""The ceilings that Years multiplies. Past one, nothing more is read."""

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


def check_products_fit(draft: Draft) -> None:
    if draft.settings.years and draft.book.is_sound(core.SETTINGS):
        demands = [cell for quantity, cell in draft.stated.items() if quantity.name == DEMAND]
        if excess := demands[ceilings.PRODUCT_YEARS.most // draft.settings.years :]:
            raise InvalidInput([error(ceilings.PRODUCT_YEARS.refusal, excess[0].place)])
