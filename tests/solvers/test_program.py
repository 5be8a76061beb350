"""The traps of HiGHS."""

import math
import os

import pytest
import scipy.optimize
from scipy.optimize._highspy import _core

from cbtool.solvers.exact.program import Program


def most_of(program, line):
    answer = program.minimise(-line, math.inf, 1e-6, 60, None)
    return None if answer.values is None else round(answer.values[0])


@pytest.mark.parametrize("unit", [1e-12, 0.01, 1, 1e9, 1e18])
def test_tiny_and_huge_coefficients_give_the_same_answer(unit):
    program = Program()
    count = program.whole_number(100)
    program.at_most_zero(count * (3 * unit) - 22 * unit)
    assert most_of(program, count * unit**0.25) == 7


def test_a_number_that_is_not_finite_is_refused():
    program = Program()
    count = program.whole_number(100)
    program.at_most_zero(count * math.nan)
    with pytest.raises(FloatingPointError):
        most_of(program, count)


@pytest.fixture
def options_seen(monkeypatch):
    seen, milp = {}, scipy.optimize.milp

    def noisy(*arguments, options, **others):
        seen.update(options)
        os.write(1, b"a stray line from HiGHS")
        return milp(*arguments, options=options, **others)

    monkeypatch.setattr(scipy.optimize, "milp", noisy)
    return seen


def test_no_gap_is_allowed_and_nothing_reaches_standard_output(options_seen, capfd):
    program = Program()
    assert most_of(program, program.whole_number(4)) == 4
    assert options_seen["mip_rel_gap"] == 0
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(("minor", "presolve"), [(12, True), (14, False)])
def test_the_faulty_presolve_is_switched_off(minor, presolve, options_seen, monkeypatch):
    monkeypatch.setattr(_core, "HIGHS_VERSION_MINOR", minor)
    monkeypatch.setattr(_core, "HIGHS_VERSION_PATCH", 0)
    program = Program()
    most_of(program, program.whole_number(4))
    assert options_seen["presolve"] is presolve
