"""Bytes to cells, for each kind of spreadsheet file."""
