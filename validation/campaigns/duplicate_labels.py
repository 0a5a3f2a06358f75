"""Studies that repeat one another. Their rows would have the same labels, and be drawn and averaged as one."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import product

from .campaign_file import Campaign
from .registry import STUDIES


def told_apart(campaign: Campaign) -> Campaign:
    """Where a study repeats an earlier one on a case, the case is called "shock (study 2)" there."""
    plans, taken = [], set[Hashable]()
    for number, plan in enumerate(campaign.plans, start=1):
        study, cases = plan.entry.study, []
        if not STUDIES[study].takes_cases:
            plans += [] if study in taken else [plan]
            taken.add(study)
            continue
        for case in plan.cases:
            labels = set(product([study], [case.name], plan.entry.models, STUDIES[study].series(plan)))
            if labels & taken:
                case = case.model_copy(update={"name": f"{case.name} (study {number})"})
            else:
                taken |= labels
            cases.append(case)
        plans.append(replace(plan, cases=cases))
    return replace(campaign, plans=plans)
