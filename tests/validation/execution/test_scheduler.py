"""Studies that refine: several rounds of jobs, batched over all studies."""

import pytest
import xarray as xr
from trafficuq.methods import Declined
from trafficuq.validation import Findings
from trafficuq.validation.execution.jobs import Job
from trafficuq.validation.execution.local_executor import run_in_turn
from trafficuq.validation.execution.scheduler import run_studies


def square(number):
    if number < 0:
        raise Declined("no negative numbers")
    return xr.Dataset(attrs={"square": number**2})


def squaring(*rounds):
    for numbers in rounds:
        results = yield {number: Job(square, (number,), str(number)) for number in numbers}
    return Findings(rows={"sums": [{"sum": sum(results[each].square for numbers in rounds for each in numbers)}]})


def test_each_round_is_one_batch_and_holds_the_earlier_results():
    batches, counts = [], []

    def executor(jobs):
        batches.append([job.arguments[0] for job in jobs])
        return run_in_turn(jobs)

    studies = [("a", squaring([1, 2], [3], [4, 5])), ("b", squaring([2, 6])), ("c", squaring([], [3, 1, 7]))]
    findings = run_studies(studies, executor=executor, progress=lambda *count: counts.append(count[:2]))
    assert batches == [[1, 2, 6], [3, 7], [4, 5]]
    assert findings.table("sums")["sum"].tolist() == [55, 40, 59]
    assert (counts[2], counts[-1], findings.about["solves"]["computed"]) == ((3, 3), (7, 7), 7)


def test_a_later_round_may_be_declined():
    def giving_up():
        yield {}
        raise Declined("too fine")

    findings = run_studies([("a", giving_up()), ("b", squaring([1], [-1])), ("c", squaring([2]))])
    assert [check.measured for check in findings.checks] == ["declined: too fine", "declined: no negative numbers"]
    assert findings.rows["sums"] == [{"sum": 4}]
    with pytest.raises(Declined, match="too fine"):
        run_studies([("a", giving_up())], strict=True)
