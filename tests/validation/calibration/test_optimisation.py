import pytest
from made_up_detectors import FLOW, free_flow
from trafficuq.cases.detectors import read_field
from trafficuq.validation.calibration.optimisation import search_box


@pytest.mark.parametrize("lanes", [1, 3, 6])
def test_the_search_holds_the_jam_density_of_totals_that_show_no_queue(lanes):
    table = free_flow(12, 4)
    field = read_field(table.assign(**{FLOW: lanes * table[FLOW]}))
    low, high = search_box([field], ["jam_density"])["jam_density"]
    assert low < 140 * lanes < high
