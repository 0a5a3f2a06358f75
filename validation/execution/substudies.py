"""Studies within a study."""

from collections.abc import Generator, Hashable, Mapping
from typing import Any, TypeVar

from ...methods import Declined
from .jobs import Job, Results, Unavailable

Outcome = TypeVar("Outcome")
Rounds = Generator[dict[Any, Job], Results, Outcome]


def together(studies: Mapping[Any, Rounds[Outcome]]) -> Rounds[dict[Any, Outcome | str]]:
    """Advance the studies round by round, each under its own names. One that cannot go on gives its reason."""
    outcomes: dict[Any, Outcome | str] = {}
    names: dict[Any, set[Hashable]] = {key: set() for key in studies}
    results = None
    while True:
        jobs = {}
        for key in [key for key in studies if key not in outcomes]:
            try:
                wanted = next(studies[key]) if results is None else studies[key].send(_own(results, key, names[key]))
            except StopIteration as finished:
                outcomes[key] = finished.value
            except (Declined, Unavailable) as error:
                outcomes[key] = f"declined: {error}" if isinstance(error, Declined) else str(error)
            else:
                names[key] |= wanted.keys()
                jobs |= {("within", key, name): job for name, job in wanted.items()}
        if len(outcomes) == len(studies):
            return {key: outcomes[key] for key in studies}
        results = yield jobs


def _own(results: Results, key: Any, names: set[Hashable]) -> Results:
    outer = {name: ("within", key, name) for name in names}
    done = {name: results[full] for name, full in outer.items() if full in results}
    return Results(done, {name: results.missing[full] for name, full in outer.items() if name not in done})
