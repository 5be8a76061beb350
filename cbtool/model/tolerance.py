"""When two figures count as equal: each is a share of the larger of the two."""

PROBABILITY = 1e-6
AMOUNT = 1e-9
