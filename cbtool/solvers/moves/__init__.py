"""Repair and local improvement, guided by what changing one column at a time would do."""
