import threading

import pytest
from trafficuq.cases import load_case
from trafficuq.methods import Collocation, Galerkin, MonteCarlo, MultilevelMonteCarlo, QuasiMonteCarlo, solve
from trafficuq.methods.parallel import map_local, resources
from trafficuq.methods.progress import Abandoned, checkpoint

SHOCK = load_case("shock")


@pytest.mark.parametrize(
    ("method", "cells"),
    [
        (Galerkin(), 2400),
        (Galerkin(viscosity="local"), 600),
        (Galerkin(K=2, basis="legendre"), 30),
        (MonteCarlo(samples=64), 600),
        (QuasiMonteCarlo(samples=64), 600),
        (MultilevelMonteCarlo(), 100),
        (Collocation(), 600),
    ],
    ids=lambda value: getattr(value, "label", ""),
)
def test_every_method_reports_its_progress_and_can_be_interrupted_there(method, cells):
    seen = []
    solve(SHOCK, method, cells=cells, progress=lambda done, total, label: seen.append(done / total))
    assert len(seen) > 3
    assert seen == sorted(seen)
    assert seen[0] < 0.3 < seen[-1] < 1

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(SHOCK, method, cells=cells, progress=interrupt)


def test_a_thread_ends_at_its_next_checkpoint_once_nobody_waits():
    started, ended = threading.Event(), threading.Event()

    def work(item):
        if item == 0:
            started.wait(60)
            raise KeyboardInterrupt
        started.set()
        with pytest.raises(Abandoned):
            while not ended.wait(0.001):
                checkpoint()
        ended.set()

    with resources(threads=2), pytest.raises(KeyboardInterrupt):
        list(map_local(work, [0, 1]))
    has_ended = ended.wait(60)
    ended.set()
    assert has_ended
