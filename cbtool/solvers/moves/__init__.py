"""Repair and local improvement, guided by what changing one machine at a time would do."""
