import os
import subprocess
import sys
from itertools import product

from trafficuq.methods.models.compiling import Parts
from trafficuq.methods.models.registry import MODELS
from trafficuq.methods.schemes.eulerian import time_loop
from trafficuq.methods.schemes.registry import SCHEMES

SOLVE = (
    "from trafficuq.cases import load_case; from trafficuq.methods import Galerkin, solve;"
    "print(f'{solve(load_case(\"shock\"), Galerkin(K=1), cells=8).density_mean.sum().item():.10f}')"
)


def python(script, **variables):
    return subprocess.run([sys.executable, "-c", script], env=os.environ | variables, capture_output=True, text=True)


def test_the_kernels_run_uncompiled_for_debugging_and_a_new_process_finds_them_cached(capsys):
    exec(SOLVE)
    expected = capsys.readouterr().out
    assert python(SOLVE, NUMBA_DISABLE_JIT="1").stdout == expected
    log = python(SOLVE, NUMBA_DEBUG_CACHE="1").stdout
    assert ("data loaded" in log, "data saved" in log) == (True, False)


def test_without_a_writable_cache_it_runs_and_says_so():
    script = (
        "from numba.core import caching\n"
        "def refuse(self): raise PermissionError\n"
        "caching._CacheLocator.ensure_cache_path = refuse\n"
        "import numpy as np; from trafficuq.methods.statistics.sums import count_codes\n"
        "counts = np.zeros(2); count_codes(np.array([1, 1]), counts); print(counts)"
    )
    run = python(script, NUMBA_CACHE_LOCATOR_CLASSES="")
    assert (run.stdout.strip(), run.stderr.count("Set NUMBA_CACHE_DIR")) == ("[0. 2.]", 1)


def test_no_two_closures_of_the_time_loops_share_a_name():
    """Or else, read from the caches of two processes, one could silently stand in for the other."""
    seen = {}

    def contents(kernel):
        function = getattr(kernel, "py_func", kernel)
        if isinstance(kernel, Parts):
            return [contents(each) for name, each in vars(kernel).items() if not name.startswith("_")]
        if not callable(function):
            return function
        found = (function.__code__, [contents(cell.cell_contents) for cell in function.__closure__ or ()])
        if "<locals>" in function.__qualname__:
            assert kernel.targetoptions["inline"] == "always"  # so it has no symbol
        else:
            assert seen.setdefault((function.__module__, function.__qualname__), found) == found
        return found

    for scheme, model, coupled in product(("llf", "muscl"), MODELS, (False, True)):
        contents(time_loop(SCHEMES[scheme], model, coupled))
    assert len(seen) > 50
