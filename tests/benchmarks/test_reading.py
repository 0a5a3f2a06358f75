"""Reading a usual day of detector data, 50 detectors at 30 s, and ten such days."""

import tracemalloc

import pandas as pd
import pytest
from made_up_detectors import T, free_flow
from trafficuq.cases.detectors import read_field


@pytest.mark.parametrize("days", [1, 10])
def test_reading(measure, benchmark, sized, tmp_path, days):
    times = days * sized(2880, 4)
    table, path = free_flow(times, 50, interval=30), tmp_path / "days.csv"
    table.assign(time=pd.Timestamp("2024-05-14") + pd.to_timedelta(table.pop(T), "s")).to_csv(path, index=False)
    assert measure(lambda: read_field(path), rounds=3).density.shape == (times, 50)
    if not benchmark.disabled:  # the peak of what reading allocates, without the interpreter's own
        tracemalloc.start()
        read_field(path)
        benchmark.extra_info["memory"] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
