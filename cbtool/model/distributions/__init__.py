"""The families of uncertain quantities, in their natural parameters.

They call scipy.special directly: scipy.stats costs more per call than the arithmetic, and a large plant
has thousands of distributions.
"""

from cbtool.model.distributions.base import Distribution, Flags, Floats, Ints, Truncated
from cbtool.model.distributions.bounded import Pert, Triangular, Uniform
from cbtool.model.distributions.discrete import Discrete, Fixed, History, Outcomes, Poisson
from cbtool.model.distributions.unbounded import Exponential, Gamma, Lognormal, Normal, Weibull

__all__ = [
    "Discrete",
    "Distribution",
    "Exponential",
    "Fixed",
    "Flags",
    "Floats",
    "Gamma",
    "History",
    "Ints",
    "Lognormal",
    "Normal",
    "Outcomes",
    "Pert",
    "Poisson",
    "Triangular",
    "Truncated",
    "Uniform",
    "Weibull",
]
