"""Closed forms, enumeration and integer programming: all that can end in a proof."""
