"""A Result as a memo (HTML and PDF), a results workbook and JSON. Formats figures and computes none."""
