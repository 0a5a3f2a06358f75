"""How good it is: convergence, hyperbolicity, the paper's claims, campaigns and their store."""

from .campaign import builtin_campaigns
from .findings import Check, Findings
from .hyperbolicity import check_hyperbolicity
from .roads import calibrate, validate
from .running import converge, run_campaign
from .scoring import score

__all__ = [
    "Check",
    "Findings",
    "builtin_campaigns",
    "calibrate",
    "check_hyperbolicity",
    "converge",
    "run_campaign",
    "score",
    "validate",
]
