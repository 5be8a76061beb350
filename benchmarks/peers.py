"""What a capable user would write instead: pymoo's integer GA, and HiGHS on the plain formulation."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from scipy import sparse, special
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.plants import MOST, RANK_CORRELATION, Plant
from cbtool.model.distributions import Exponential, Floats, Ints, Lognormal
from cbtool.solvers.exact.quadrature import demand_chance


def machines_needed(plant: Plant, draws: int, rng: np.random.Generator) -> Floats:
    """For each product and draw, demand over capacity."""
    matrix = np.eye(plant.size)
    for a, b in plant.pairs:
        matrix[a, b] = matrix[b, a] = 2 * np.sin(np.pi * RANK_CORRELATION / 6)
    scores = np.linalg.cholesky(matrix) @ rng.standard_normal((plant.size, draws))
    demand = -plant.demand[:, None] * special.log_ndtr(-scores)
    return demand / rng.lognormal(plant.mu[:, None], plant.sigma[:, None], (plant.size, draws))


def pymoo_plan(plant: Plant, seed: int) -> Ints | None:
    needed = machines_needed(plant, 20_000, np.random.default_rng(seed))

    class Budgeting(Problem):
        def _evaluate(self, plans: Floats, out: dict, *args: object, **kwargs: object) -> None:
            out["F"] = np.array([-(needed <= plan[:, None]).all(axis=0).mean() for plan in plans.astype(float)])
            out["G"] = plans @ plant.amounts.T / plant.available - 1

    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    algorithm = GA(50, IntegerRandomSampling(), crossover=SBX(**rounded), mutation=PM(**rounded))
    task = Budgeting(n_var=plant.size, n_obj=1, n_ieq_constr=2, xl=0, xu=MOST, vtype=int)
    found = minimize(task, algorithm, ("n_gen", 300), seed=seed)
    return None if found.X is None else found.X.astype(np.int64)


def log_tables(plant: Plant) -> Floats:
    """For each machine and each count from 1. The peer gets cbtool's own fast quadrature."""
    laws = zip(map(Lognormal, plant.mu, plant.sigma), map(Exponential, plant.demand), strict=True)
    return np.log([demand_chance(capacity, demand, np.arange(1, MOST + 1)) for capacity, demand in laws])


def plain_milp_plan(plant: Plant) -> Ints:
    """One binary for each machine and count, solved to the same one part in a million."""
    counts = np.arange(1, MOST + 1)
    one_each = LinearConstraint(sparse.kron(sparse.eye(plant.size), np.ones((1, MOST))), 1, 1)
    limits = LinearConstraint(np.kron(plant.amounts, counts), -np.inf, plant.available)
    cost = -log_tables(plant).ravel()
    options = {"mip_rel_gap": 1e-6}
    found = milp(cost, integrality=1, bounds=Bounds(0, 1), constraints=[one_each, limits], options=options)
    return np.rint(found.x.reshape(plant.size, MOST) @ counts).astype(np.int64)
