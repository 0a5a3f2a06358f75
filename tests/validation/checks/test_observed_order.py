import numpy as np
import pytest
from helpers import known, statuses
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Collocation, Galerkin, MonteCarlo, MultilevelMonteCarlo, QuasiMonteCarlo
from trafficuq.methods.method import Order
from trafficuq.validation import Findings, converge
from trafficuq.validation.catalogue.classes import WithNodes
from trafficuq.validation.checks.norms import Norms, norms
from trafficuq.validation.checks.observed_order import Floor, Series, assess, judge_order

SIZES = 10.0 * 2 ** np.arange(7)
CERTAIN_RING = load_case("ring").changed({"initial.mean": 0.45})


def judge(errors, expected, floors=(), **options):
    labels = dict.fromkeys(("study", "case", "model", "method", "quantity"), "a")
    series = Series(labels, SIZES, [[Norms(e, e, e)] for e in errors], expected, floors, "", **options)
    assess(series, findings := Findings())
    return findings.rows["orders"][0]


def test_norms():
    assert norms(np.array([3.0, -4.0]), 0.5) == pytest.approx((3.5, np.sqrt(12.5), 4))


@pytest.mark.parametrize(("order", "status"), [(2, "pass"), (1.81, "pass"), (1.79, "fail"), (1, "fail"), (2.5, "fail")])
def test_verdicts(order, status):
    row = judge(SIZES**-order, Order(2, 2))
    assert (row["order_L1"], row["status"]) == (pytest.approx(order), status)


def test_a_known_floor_is_named_and_left_out_of_the_fit():
    row = judge(np.maximum(SIZES**-2, 1e-4), Order(2, 2), [Floor(1e-4, "the grid")])
    assert (row["order_L1"], row["status"]) == (pytest.approx(2), "pass")
    assert "floor of 0.0001 from the grid" in row["note"]


def test_an_unexplained_floor_fails():
    row = judge(np.maximum(SIZES**-2, 1e-4), Order(2))
    assert row["status"] == "fail"
    assert "stalls" in row["note"]


def test_round_off_gives_no_order():
    row = judge(1e-16 * np.arange(7), Order(2))
    assert np.isnan(row["order_L1"])
    assert "round-off" in row["note"]


def test_a_noisy_fit_is_inconclusive_and_not_a_pass():
    assert judge(SIZES**-1.5 * [1, 1, 1, 6, 0.2, 5, 0.7], Order(2))["status"] == "skip"


@pytest.mark.parametrize("model", ["arz", "bgk", "lwr"])
@pytest.mark.parametrize(("scheme", "low", "high"), [("llf", 0.95, 1.05), ("muscl", 1.8, 2.2)])
def test_design_orders_on_smooth_data(model, scheme, low, high):
    findings = converge(CERTAIN_RING, "dx", Collocation(nodes=1), model=model, scheme=scheme)
    assert low <= findings.checks[0].measured <= high
    assert findings.rows["orders"][0]["theory"] == round(high)


@pytest.mark.parametrize("name", ["rarefaction", "shock"])
def test_orders_on_riemann_data(name):
    findings = converge(load_case(name), "dx", Galerkin(K=63), levels=[100, 200, 400, 800])
    assert (findings.checks[0].status, 0.5 <= findings.checks[0].measured <= 0.8) == ("pass", True)
    assert set(findings.table("orders").quantity) == {"mean", "std", "band", "risk", "speed"}
    assert statuses(findings, "limit of") == {"pass"}
    assert not findings.failed


def test_instability_is_not_a_failed_order():
    findings = converge(load_case("stop-and-go"), "dx", Galerkin(K=1), levels=[25, 50, 100])
    assert (findings.checks[0].status, findings.failed) == ("skip", False)
    assert "unstable" in findings.checks[0].note


def test_the_resolution_in_xi_is_raised_until_the_orders_have_a_verdict():
    findings = converge(load_case("shock"), "dx", Galerkin(K=3), levels=[100, 200, 400])
    orders = findings.table("orders").set_index("quantity").loc[["mean", "std", "speed"]]
    assert set(orders.status) == {"pass"}
    assert orders.reference.str.contains("with K = ").all()


def test_a_class_is_held_to_the_order_that_it_or_the_caller_declares():
    boasting = known("godunov", style=type("Boasting", (WithNodes,), {"spatial_order": 2}), nodes=1)
    assert converge(CERTAIN_RING, "dx", boasting, levels=[50, 100, 200]).checks[0].status == "fail"
    assert converge(CERTAIN_RING, "dx", boasting, levels=[50, 100, 200], order=1).checks[0].status == "pass"
    with pytest.raises(InputError, match="only in dx"):
        converge(CERTAIN_RING, "K", order=2)


def test_strict_tells_too_few_replicates_from_a_missed_order(cli, tmp_path):
    study = '{ study = "nxi", levels = [4, 16, 64] }'
    text = f'cases = ["shock"]\ncells = 8\nreplicates = 2\nmethods = ["monte-carlo"]\nstudies = [{study}]'
    (tmp_path / "c.toml").write_text(text)
    assert cli("run", "c.toml", "--strict")[0] == 3
    command = "converge ring --in dx --method collocation --nodes 2 --level 25 --level 50 --level 100 --order 2"
    assert cli(*command.split(), "--strict")[0] == 1


def sampled_status(random, replicates, bias=0.0):
    """Noise of one shape along the road, which is the least regular."""
    sizes, labels = np.array([4.0, 16, 64, 256]), dict.fromkeys(("study", "case", "model", "method", "quantity"), "a")
    errors = abs(bias + random.normal(size=(4, replicates)) / np.sqrt(sizes)[:, None])
    return judge_order(Series(labels, sizes, errors[..., None] * np.ones(3), Order(0.5, 0.5), [], "")).status


def test_sampling_noise_fails_no_right_sampler_and_hides_no_bias():
    random = np.random.default_rng(0)
    assert {sampled_status(random, 2) for _ in range(12)} == {"skip"}
    assert "fail" not in {sampled_status(random, replicates) for replicates in (4, 8) for _ in range(60)}
    assert [sampled_status(random, 16) for _ in range(20)].count("pass") >= 18
    assert {sampled_status(random, 16, bias=1.0) for _ in range(5)} == {"fail"}


@pytest.mark.parametrize("viscosity", ["spectral", "local"])
def test_orders_in_k_and_the_grids_floor(viscosity):
    findings = converge(load_case("rarefaction"), "K", Galerkin(viscosity=viscosity))
    orders = findings.table("orders").set_index("quantity")
    assert statuses(findings) == {"pass"}
    assert orders.order_L1["L²(ξ)"] == pytest.approx(1, abs=0.02)
    assert np.isnan(orders.order_L1["mean against exact"])
    assert "the grid" in orders.note["mean against exact"]


@pytest.mark.parametrize(
    "method", [Galerkin(), MonteCarlo(), QuasiMonteCarlo(), Collocation(), MultilevelMonteCarlo()], ids=lambda m: m.name
)
def test_orders_in_nxi(method):
    assert statuses(converge(load_case("shock"), "nxi", method, cells=40, replicates=8)) == {"pass"}


@pytest.mark.parametrize(
    ("variable", "method", "message"),
    [("K", MonteCarlo(), "does not apply"), ("dx", MultilevelMonteCarlo(), "no one grid"), ("x", None, "unknown")],
)
def test_meaningless_studies_are_bad_input(variable, method, message):
    with pytest.raises(InputError, match=message):
        converge(load_case("shock"), variable, method)
