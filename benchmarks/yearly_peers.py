"""What a capable user would write for a yearly model: the extensive form in plain HiGHS, pymoo, and stacked linprog.

They get cbtool's own coefficients for tax and depreciation, and do their own drawing and operating.
"""

import highspy
import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem as Task
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination
from scipy import sparse
from scipy.optimize import linprog

from cbtool.formulation.formulation import Formulation
from cbtool.model import quantities as q
from cbtool.model.distributions import Floats, Ints
from cbtool.model.figures import Profit
from cbtool.model.problem import Problem
from cbtool.verification.futures import Source


class Peer:
    """One of `works.py`'s models on some plain random futures."""

    def __init__(self, problem: Problem, draws: int, seed: int) -> None:
        formulation, settings = Formulation(problem), problem.settings
        self.problem, self.years, self.draws = problem, np.array(problem.operated_years), draws
        self.linear, self.columns = formulation.slopes(Profit()), formulation.columns
        self.weights = (1 - settings.tax_rate) * (1 + (settings.discount_rate or 0.0)) ** -self.years.astype(float)
        self.installed = np.array([machine.installed for machine in problem.machines])
        self.of_machine = np.arange(len(problem.machines))[:, None] == self.columns.machine
        budgets = formulation.implied_rows
        self.limits = np.vstack([[row.amounts for row in budgets], self.of_machine])
        self.room = np.array([*(row.room for row in budgets), *(machine.max for machine in problem.machines)], float)
        chunks = list(Source(problem, (seed, 77)).chunks(draws))

        def drawn(items: list[str], name: str) -> Floats:
            rows = [[np.broadcast_to(own.draw(q.Quantity(item, name)), own.size) for own in chunks] for item in items]
            return np.maximum([np.concatenate(row) for row in rows], 0)

        products, machines = list(problem.makers), list(problem.position)
        growth = np.array([1 + problem.typical(name, q.GROWTH[q.DEMAND]) for name in products])
        self.demand = growth[:, None] ** (self.years - 1)[:, None, None] * drawn(
            products, q.DEMAND
        )  # year × product × future
        self.capacity = drawn(machines, q.CAPACITY)
        self.worth = np.array([problem.typical(p, q.PRICE) - problem.typical(p, q.PRODUCT_UNIT_COST) for p in products])
        self.unit_cost = np.array([problem.typical(name, q.UNIT_COST) for name in machines])

    def at_work(self, year: int) -> Floats:
        """Machine × column."""
        return self.of_machine * (self.columns.year < year)

    def operating_program(self) -> tuple[Floats, sparse.csr_array, sparse.csr_array, sparse.csr_array]:
        """Over the units on each route: their earnings, and the rows for hours, for sales and for equal steps."""
        problem = self.problem
        routes = [route for block in problem.blocks for route in block.routes]
        steps = [step for block in problem.blocks for step in block.steps]
        passes = np.array([[route in step for route in routes] for step in steps], dtype=float)
        first = [next(at for at, step in enumerate(steps) if step[0].product == name) for name in problem.makers]
        sales = passes[first]
        own = [list(problem.makers).index(step[0].product) for step in steps]
        hours = np.array([[route.time * (route.machine == name) for route in routes] for name in problem.position])
        equal = np.delete(passes - sales[own], first, axis=0)
        return self.worth @ sales - self.unit_cost @ hours, *map(sparse.csr_array, (hours, sales, equal))  # type: ignore[return-value]

    def extensive_form_plan(self, seconds: float) -> Ints:
        earnings, hours, sales, equal = self.operating_program()
        each = sparse.eye_array(len(self.years) * self.draws)
        cases = [(year, self.capacity[:, future]) for year in self.years for future in range(self.draws)]
        works = {year: sparse.csr_array(self.at_work(year).astype(float)) for year in self.years}
        bought = sparse.vstack([sparse.diags_array(-capacity) @ works[year] for year, capacity in cases])
        rows = [
            [sparse.csr_array(self.limits), None],
            [bought, sparse.kron(each, hours)],
            [None, sparse.kron(each, sales)],
        ]
        matrix = sparse.block_array(rows + [[None, sparse.kron(each, equal)]] * bool(equal.shape[0]), format="csr")
        room = np.concatenate(
            [self.room, *(self.installed * own for _, own in cases), self.demand.transpose(0, 2, 1).ravel()]
        )
        balances, count = np.zeros(matrix.shape[0] - len(room)), len(self.linear)
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = -np.append(self.linear, np.kron(np.repeat(self.weights, self.draws), earnings) / self.draws)
        model.col_lower_, model.col_upper_ = np.zeros(matrix.shape[1]), np.full(matrix.shape[1], np.inf)
        model.row_lower_, model.row_upper_ = np.append(np.full(len(room), -np.inf), balances), np.append(room, balances)
        model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = (
            matrix.indptr,
            matrix.indices,
            matrix.data,
        )
        kinds = highspy.HighsVarType
        model.integrality_ = [kinds.kInteger] * count + [kinds.kContinuous] * (matrix.shape[1] - count)
        highs = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, "time_limit": seconds}.items():
            highs.setOptionValue(name, value)
        highs.passModel(model)
        highs.run()
        has_plan = highs.getInfo().primal_solution_status == 2
        return np.rint(highs.getSolution().col_value[:count] if has_plan else np.zeros(count)).astype(np.int64)

    def stacked_value(self, plan: Ints, at_once: int = 50) -> float:
        """The plan's mean NPV, from block-diagonal programs of so many futures each, which is linprog's quickest."""
        earnings, hours, sales, equal = self.operating_program()
        each, value = sparse.eye_array(at_once), float(self.linear @ plan)
        matrix, balances = sparse.kron(each, sparse.vstack([hours, sales])), sparse.kron(each, equal)
        for year, weight, demand in zip(self.years, self.weights, self.demand, strict=True):
            for sign, numbers in ((1, self.installed + self.at_work(year) @ plan), (-1, self.installed)):
                room = np.vstack([numbers[:, None] * self.capacity, demand]).T.reshape(-1, matrix.shape[0])
                for own in room:
                    found = linprog(-np.tile(earnings, at_once), matrix, own, balances, np.zeros(balances.shape[0]))
                    value -= sign * weight * found.fun / self.draws
        return value

    def plant_value(self, plan: Floats) -> float:
        """For a plant, in which each product's large type is the cheaper to run; not less what is earned anyway."""
        value, margins = float(self.linear @ plan), np.repeat(self.worth, 2) - self.unit_cost
        for year, weight, demand in zip(self.years, self.weights, self.demand, strict=True):
            supply = (self.installed + self.at_work(year) @ plan)[:, None] * self.capacity
            large = np.minimum(supply[1::2], demand)
            small = np.minimum(supply[::2], demand - large)
            value += weight * float(margins[1::2] @ large.mean(axis=1) + margins[::2] @ small.mean(axis=1))
        return value

    def pymoo_plan(self, seconds: float, seed: int) -> Ints:
        """It starts from sparse plans, since random counts would all be far over budget."""
        peer, count = self, len(self.linear)

        class Budgeting(Task):
            def _evaluate(self, plans: Floats, out: dict, *args: object, **kwargs: object) -> None:
                out["F"] = np.array([-peer.plant_value(plan) for plan in plans.astype(float)])
                out["G"] = plans @ peer.limits.T / peer.room - 1

        rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        first = (np.random.default_rng(seed).random((50, count)) < 0.04).astype(float)
        task = Budgeting(n_var=count, n_obj=1, n_ieq_constr=len(self.room), xl=0, xu=8, vtype=int)
        algorithm = GA(50, first, crossover=SBX(**rounded), mutation=PM(**rounded))
        found = minimize(task, algorithm, TimeBasedTermination(seconds), seed=seed)
        return np.zeros(count, dtype=np.int64) if found.X is None else found.X.astype(np.int64)
