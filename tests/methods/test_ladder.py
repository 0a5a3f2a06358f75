import pytest
from trafficuq.methods.ladder import Ladder


@pytest.mark.parametrize(
    ("values", "following", "four_times_as_fine"),
    [
        ((15, 31, 63), 127, 252),
        ((8, 16), 32, 64),
        ((2, 3, 4), 5, 6),
        ((0, 1), 2, 3),
        ((0.02, 0.01), 0.005, 0.0025),
    ],
)
def test_counts_levels_and_tolerances_are_told_apart(values, following, four_times_as_fine):
    ladder = Ladder(values)
    assert ladder.rung(len(values)) == pytest.approx(following)
    assert ladder.scaled(values[-1], 4) == pytest.approx(four_times_as_fine)
    assert 0 < ladder.size(values[0]) < ladder.size(values[1])
