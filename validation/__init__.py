"""How good it is: convergence, hyperbolicity, the paper's claims, campaigns and their store."""

from .calibration import calibrate, validate
from .campaigns.campaign_file import builtin_campaigns
from .campaigns.run import converge, run_campaign
from .checks.hyperbolicity import check_hyperbolicity
from .findings import Check, Findings
from .studies.scoring import score
from .verification.run import check

__all__ = [
    "Check",
    "Findings",
    "builtin_campaigns",
    "calibrate",
    "check",
    "check_hyperbolicity",
    "converge",
    "run_campaign",
    "score",
    "validate",
]
