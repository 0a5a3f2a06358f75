"""Time and memory against the terms of a random field, on a grid so coarse that the field is much of the work."""

import tracemalloc

import pytest
from trafficuq.cases import load_case
from trafficuq.methods import MonteCarlo, MultilevelMonteCarlo, QuasiMonteCarlo, solve

REQUESTS = {
    "monte-carlo": {"method": MonteCarlo(samples=8192)},
    "qmc": {"method": QuasiMonteCarlo(samples=8192)},
    "mlmc": {"method": MultilevelMonteCarlo(tolerance=0.002), "scheme": "muscl"},
    "accuracy": {"accuracy": 0.01},
}


@pytest.mark.parametrize("terms", [256, 1024])
@pytest.mark.parametrize("name", REQUESTS)
def test_terms(measure, benchmark, sized, name, terms):
    case = load_case("ring-rough-field").changed({"initial.noise.terms": sized(terms, 3)})
    request = sized(REQUESTS[name], {"method": MonteCarlo(samples=8)})
    assert measure(lambda: solve(case, cells=50, threads=1, **request), rounds=3).density_std.max() > 0
    if not benchmark.disabled:
        tracemalloc.start()  # NumPy reports its arrays. Another length has none of its modes in a cache yet
        solve(case.changed({"initial.noise.length": 0.21}), cells=50, threads=1, **request)
        benchmark.extra_info["memory"] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
