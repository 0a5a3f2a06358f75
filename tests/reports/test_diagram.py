import numpy as np
import pytest
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Exact, Galerkin, solve
from trafficuq.methods.problem import Problem
from trafficuq.reports import plot_result
from trafficuq.reports.page import sections_of
from trafficuq.validation.execution.scheduler import run_studies
from trafficuq.validation.studies.diagram import diagram

COLUMNS = ("density_mean", "density_std", "p_unstable")


@pytest.fixture(scope="module")
def result():
    return solve(load_case("shock"), Galerkin(K=3), cells=10, times=[0, 0.2, 1])


def test_the_picture_holds_the_result_with_time_to_the_right(result, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    figure = plot_result(result, "~/new/shock.PNG")
    assert (tmp_path / "new/shock.PNG").read_bytes().startswith(b"\x89PNG")
    for axes, column in zip(figure.axes, COLUMNS, strict=False):
        (mesh,) = axes.collections
        np.testing.assert_array_equal(mesh.get_array(), result[column].values.T)
        np.testing.assert_allclose(mesh.get_coordinates()[0, :, 0], [0, 0.1, 0.6, 1])
        np.testing.assert_allclose(mesh.get_coordinates()[:, 0, 1], np.linspace(0, 2, 11), atol=1e-12)


def test_axes_are_in_the_units_of_the_case():
    units = {"length": "km", "time": "min", "speed": "km/h", "density": "veh/km"}
    model, initial = {"free_speed": 100, "jam_density": 120}, {"shape": "constant", "density": 20}
    case = load_case(
        {"name": "$a_{", "units": units, "road": {"end": 5, "final_time": 2}, "model": model, "initial": initial}
    )
    axes = plot_result(solve(case, cells=4)).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time t (min)", "position x (km)")
    assert (axes.get_title(), axes.get_xlim(), axes.get_ylim()) == ("mean density (veh/km)", (0, 2), (0, 5))
    axes.figure.draw_without_rendering()


def test_what_cannot_be_drawn_is_refused_with_the_cause(result, tmp_path):
    with pytest.raises(InputError, match="at least two times"):
        plot_result(result.sel(t=1))
    with pytest.raises(InputError, match=r"must end in one of \.png"):
        plot_result(result, tmp_path / "a.csv")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write a file there"):
        plot_result(result, tmp_path / "file/a.png")


def test_the_report_draws_a_row_for_each_solution_on_one_scale():
    problem, methods = Problem(load_case("shock"), cells=10), {"mine": Galerkin(K=3), "exact": Exact(samples=64)}
    (section,) = sections_of(run_studies([("diagram", diagram(problem, methods))]))
    mine, exact = (section.items[0].draw().axes[index].collections[0] for index in (0, 3))
    expected = solve(problem.case, methods["exact"], cells=10, times=np.linspace(0, 1, 41))
    np.testing.assert_allclose(exact.get_array(), expected.density_mean.values.T)
    assert mine.get_clim() == exact.get_clim()


def test_ipython_can_show_the_picture_without_pyplot():
    figure = plot_result(solve(load_case("shock"), cells=4))
    assert figure._repr_png_().startswith(b"\x89PNG")
