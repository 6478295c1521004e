"""The solvers end, prove their answers, and can be interrupted."""

import queue
import signal
import threading

import numpy as np
import polars as pl
import pytest
from scipy import sparse

from benchmarks import reductions
from tccsettle.auction import least_cut, program
from tccsettle.auction.limits import Infeasible, Limits, Unsolved
from tests.conftest import settled, shared
from tests.toy import RIGHTS, Toy


def dense(factors, lower, upper):
    return Limits(lower, upper, lambda net: factors @ net, lambda rows: factors[rows], np.arange(len(factors)))


@pytest.mark.parametrize("seed", range(8))
def test_a_seeded_reduction_meets_the_optimality_conditions(seed):
    _, gap, cut = reductions.measure(seed, 60, 150)
    assert gap < 1e-5 and cut > 0


def test_the_reduction_that_hung_the_quadratic_solver():
    case = shared("faults/auctions/reduce-hangs")
    found = settled(case / "inputs", "2024-05")["etcnl_reductions"].filter(pass_number=1)
    both = pl.read_csv(case / "expected.csv").join(found, "right_id")
    assert both.height == 150 and (both["kept_mw"] - both["kept_mw_right"]).abs().max() < 1e-5


def test_a_set_of_one_point_is_found_and_an_empty_one_is_not():
    most, factors, columns = np.array([10.0, 20.0]), np.array([[0.5, 0.25]]), sparse.eye_array(2, format="csr")
    found = least_cut.least_cut(most, columns, dense(factors, np.array([-5.0]), np.array([0.0])))
    assert found.mw == pytest.approx([0, 0], abs=1e-8)
    with pytest.raises(Infeasible):
        least_cut.least_cut(most, columns, dense(factors, np.array([-5.0]), np.array([-0.01])))


@pytest.mark.parametrize("fault", ["wrong", "crash"])
def test_a_solver_that_fails_gives_no_figure_and_stops_no_settlement(tmp_path, monkeypatch, fault):
    solve = least_cut._nearest

    def faulty(*arguments):
        mw, prices = solve(*arguments)
        return {"wrong": (mw / 2, prices)}[fault]

    monkeypatch.setattr(least_cut, "_nearest", faulty)
    toy = Toy(tmp_path, "2024-05")
    toy.write("reference/rights", RIGHTS, "E,etcnl,North,A,B,200,2000-01-01,2040-01-01,,")
    assert toy.settle()["etcnl_reductions"].is_empty()
    assert ("is not reached" if fault == "wrong" else "19.8.2 failed for round six") in toy.warnings


def large_programme():
    rng, limit = np.random.default_rng(0), np.ones(600)
    points = sparse.csr_array(np.vstack([np.eye(1500), -np.ones(1500)]))
    return rng.random(1500), np.ones(1500), points, dense(rng.normal(size=(600, 1501)), -limit, limit)


def test_a_linear_programme_has_a_time_limit(monkeypatch):
    monkeypatch.setitem(program._OPTIONS, "time_limit", 1e-6)
    with pytest.raises(Unsolved, match="Time limit"):
        program.maximise(*large_programme())


def test_a_signal_stops_a_solve(monkeypatch):
    run, main, ended = program.highspy.Highs.run, threading.get_ident(), queue.Queue()

    def signalled(solver):
        """Once there is work to do, the signal comes before the first step."""
        if solver.getNumRow() > 100:
            cancel, heard = solver.cancelSolve, threading.Event()
            solver.cancelSolve = lambda: (cancel(), heard.set())
            signal.pthread_kill(main, signal.SIGUSR1)
            heard.wait(60)
            run(solver)
            ended.put(solver.getModelStatus())
        else:
            run(solver)

    monkeypatch.setattr(program.highspy.Highs, "run", signalled)
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            program.maximise(*large_programme())
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert ended.get(timeout=60) == program.highspy.HighsModelStatus.kInterrupt
