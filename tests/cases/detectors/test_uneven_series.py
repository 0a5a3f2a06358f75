from made_up_traffic import UNITS
from trafficuq.cases.detectors.series import read_series
from trafficuq.cases.schema.units import Units


def test_a_series_whose_times_resemble_a_clock_is_read_as_written_with_a_warning(tmp_path):
    times = [*range(0, 51, 10), *range(100, 151, 10)]
    (tmp_path / "end.csv").write_text("t (s),density\n" + "".join(f"{t},{20 + t / 10}\n" for t in times))
    series = read_series(tmp_path / "end.csv", Units(**UNITS))
    assert series["t"] == times and "clock without colons" in series["notes"][0]
