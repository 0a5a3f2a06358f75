import os
import subprocess
import sys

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
