"""From a workbook's cells to a Problem; and the template and examples, from the same declaration of columns."""
