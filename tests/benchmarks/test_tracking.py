from history_page import write_page
from track import confirmed


def run(ratio, test="test_product.py::a"):
    return {"monte_carlo[arz]": {"test": test, "ratio": ratio, "seconds": 1.0, "updates": 1e9}}


def test_a_lasting_slowdown_is_a_regression():
    assert confirmed(run(2.0), run(1.0), lambda tests: run(1.5)) == {"monte_carlo[arz]": 1.5}


def test_a_passing_one_and_a_peers_are_not():
    assert not confirmed(run(2.0), run(1.0), lambda tests: run(1.1))
    assert not confirmed(run(2.0, "test_peers.py::a"), run(1.0), None)


def test_the_page_has_history_and_peers(tmp_path):
    runs = [{"date": str(day), "machine": "<cpu>", "results": run(day)} for day in (1, 2)]
    write_page(runs, run(1.0), tmp_path / "index.html")
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert (page.count("<img"), "&lt;cpu&gt;" in page, "not run" in page) == (2, True, True)
