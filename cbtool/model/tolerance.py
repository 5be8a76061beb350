"""When two figures count as equal: each is a share of the larger of the two."""

PROBABILITY = 1e-6
AMOUNT = 1e-9
# Any chance below this is as good as none: it is no reason to spend money, or to give up a later goal.
NO_CHANCE = 1e-6
