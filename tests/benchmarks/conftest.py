import pytest
from calibration import calibration_seconds


@pytest.fixture
def sized(benchmark):
    """The full size when timing; a small one when each benchmark only has to run once."""
    return lambda full, small: small if benchmark.disabled else full


@pytest.fixture
def measure(benchmark):
    """Time `work` after a warm-up, between two calibrations on as many threads, and give its outcome."""

    def run(work, threads=1, rounds=5, warm_up=True):
        if benchmark.disabled:
            return benchmark(work)
        before = calibration_seconds(threads)
        outcome = benchmark.pedantic(work, rounds=rounds, warmup_rounds=int(warm_up))
        benchmark.extra_info["calibration"] = (before + calibration_seconds(threads)) / 2
        if hasattr(outcome, "cell_updates"):
            benchmark.extra_info["updates"] = outcome.cell_updates
        return outcome

    return run
