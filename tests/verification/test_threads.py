from dataclasses import replace

import pytest

import cbtool
from cbtool.batch import scenario
from cbtool.cli.main import execute
from cbtool.model.distributions import Lognormal
from cbtool.options import Options
from cbtool.verification import monte_carlo
from tests.problems import first_example, goal
from tests.yearly.test_routing import uncertain_shop

RISKS = [goal(1, "Tail profit", "", "Maximise", confidence=0.9), goal(2, "Profit", "", "Maximise", confidence=0.9)]
SHOP = replace(uncertain_shop().with_distributions({("Lathe", "Capacity"): Lognormal(3.4, 0.2)}), goals=tuple(RISKS))


@pytest.mark.parametrize(
    ("problem", "plan", "draws"),
    [(first_example(), {"M1": 4, "M2": 4}, 200_000), (SHOP, {"Lathe": 3, "Mill": 3}, 31_000)],
)
def test_the_result_does_not_depend_on_the_number_of_threads(monkeypatch, problem, plan, draws):
    seen, in_order = [], monte_carlo._in_order

    def counted(work, chunks, threads):
        chunks = list(chunks)
        seen.append((threads, len(chunks) > threads))
        return in_order(work, chunks, threads)

    monkeypatch.setattr(monte_carlo, "_in_order", counted)
    settings = [replace(problem.settings, threads=n, search_draws=128, verification_draws=draws) for n in (1, 2, 3)]
    first, *rest = (replace(cbtool.verify(replace(problem, settings=s), plan, quick=True), run=None) for s in settings)
    assert seen == [(1, True), (2, True), (3, True)]
    assert rest == [first, first]


def test_a_batch_worker_verifies_on_one_thread(monkeypatch, tmp_path):
    seen, in_order = set(), monte_carlo._in_order
    monkeypatch.setattr(monte_carlo, "available_cores", lambda: 4)
    monkeypatch.setattr(monte_carlo, "_in_order", lambda *own: seen.add(own[2]) or in_order(*own))
    assert execute(["template", str(path := tmp_path / "plant.xlsx"), "--example", "factory"]) == 0
    scenario.run_scenario(path.read_bytes(), path.name, Options(quick=True, solver="exact", formats=("json",)))
    assert seen == {1}
