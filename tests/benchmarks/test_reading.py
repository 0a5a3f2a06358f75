"""Reading a usual day of detector data, 50 detectors at 30 s, and ten such days."""

import subprocess
import sys

import pandas as pd
import pytest
from made_up_detectors import T, free_flow
from trafficuq.cases.detectors import read_field

ADDED_PEAK = (
    "import sys; from trafficuq.cases.detectors import read_field;"
    "peak = lambda: int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]);"
    "before = peak(); read_field(sys.argv[1]); print(peak() - before)"
)


@pytest.mark.parametrize("days", [1, 10])
def test_reading(measure, benchmark, sized, tmp_path, days):
    times = days * sized(2880, 4)
    table, path = free_flow(times, 50, interval=30), tmp_path / "days.csv"
    table.assign(time=pd.Timestamp("2024-05-14") + pd.to_timedelta(table.pop(T), "s")).to_csv(path, index=False)
    assert measure(lambda: read_field(path), rounds=3).density.shape == (times, 50)
    if not benchmark.disabled and sys.platform == "linux":  # what reading adds to the peak of a fresh process
        benchmark.extra_info["memory"] = int(subprocess.check_output([sys.executable, "-c", ADDED_PEAK, path]))
