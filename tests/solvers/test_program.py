"""The traps of HiGHS."""

import math
import os

import numpy as np
import pytest

from cbtool.solvers.milp.program import Linear, Program, Start


def most_of(program, line):
    answer = program.minimise(-line, 1e-6, 60, None)
    return None if answer.values is None else round(answer.values[0])


@pytest.mark.parametrize("unit", [1e-12, 0.01, 1, 1e9, 1e18])
def test_tiny_and_huge_coefficients_give_the_same_answer(unit):
    program = Program()
    count = program.integer(100)
    program.at_most_zero(count * (3 * unit) - 22 * unit)
    assert most_of(program, count * unit**0.25) == 7


def test_a_number_that_is_not_finite_is_refused():
    program = Program()
    count = program.integer(100)
    program.at_most_zero(count * math.nan)
    with pytest.raises(FloatingPointError):
        most_of(program, count)


def subset_sum():
    rng = np.random.default_rng(4)
    sizes = rng.integers(100_000, 200_000, 16)
    room = int(sizes.sum() // 2)
    sums = (np.arange(2**16)[:, None] >> np.arange(16) & 1) @ sizes
    program = Program()
    packed = Linear(program.integers(np.ones(16)), sizes.astype(float))
    program.at_most_zero(packed - room)
    return program, packed, np.where(sums <= room, sums, 0).argmax() >> np.arange(16) & 1


def test_no_gap_is_allowed():
    """The default gap of 1e-4 would stop at any of several packings of this knapsack."""
    program, packed, best = subset_sum()
    answer = program.minimise(-packed, 0.5, 60, None)
    assert np.rint(answer.values[:16]) @ packed.weight == best @ packed.weight


def test_a_start_is_taken_up():
    """HiGHS ignores a cutoff without a word, and proofs then only get slower. The same must not befall a start."""
    program, packed, best = subset_sum()
    answer = program.minimise(-packed, 0.5, 60, 1, Start(packed.index, best.astype(float)))
    assert not answer.finished
    assert np.rint(answer.values[:16]).tolist() == best.tolist()


def test_highs_is_silent_without_touching_standard_output(capfd, monkeypatch):
    """Swapping file descriptor 1 closes the handle that a Windows console is written through."""
    program = Program()
    with monkeypatch.context() as patched:
        patched.delattr(os, "dup2")
        assert most_of(program, program.integer(4)) == 4
    assert capfd.readouterr() == ("", "")
