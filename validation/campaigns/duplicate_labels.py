"""Studies that repeat one another. Their rows would have the same labels, and be drawn and averaged as one."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from itertools import product

from .campaign_file import Campaign, Plan


def told_apart(campaign: Campaign) -> Campaign:
    """Where a study repeats an earlier one on a case, the case is called "shock (study 2)" there."""
    plans, taken = [], set[Hashable]()
    for number, plan in enumerate(campaign.plans, start=1):
        study, cases = plan.entry.study, []
        if not plan.entry.takes_cases:
            plans += [] if study in taken else [plan]
            taken.add(study)
            continue
        for case in plan.cases:
            labels = set(product([study], [case.name], plan.entry.models, _series(plan)))
            if labels & taken:
                case = case.model_copy(update={"name": f"{case.name} (study {number})"})
            else:
                taken |= labels
            cases.append(case)
        plans.append(replace(plan, cases=cases))
    return replace(campaign, plans=plans)


def _series(plan: Plan) -> Iterable[Hashable]:
    """What tells the study's rows apart on one case and model."""
    entry = plan.entry
    if entry.study in ("work-precision", "dimension"):  # each ranks its own methods
        return [()]
    if entry.study in ("compare", "diagram"):
        return product(plan.methods, entry.schemes, [entry.cells])
    if entry.study == "hyperbolicity":
        return ((name, method.settings().get("K")) for name, method in plan.methods.items())
    return product(plan.methods, entry.schemes if entry.study == "dx" or len(entry.schemes) > 1 else [""])
