"""`trafficuq list`."""

from ..cases import builtin_cases, load_case
from ..cases.detectors import builtin_fields
from ..cases.io.text import read_toml
from ..methods.registry import METHODS, setting_names
from ..validation.campaigns.campaign_file import BUILTIN, builtin_campaigns
from .terminal import show_table


def show() -> None:
    cases = [load_case(name) for name in builtin_cases()]
    show_table(
        "Cases",
        ["name", "random inputs", "description"],
        [[c.name, len(c.input_names), c.description] for c in cases],
    )
    print(f"Measured traffic, for calibrate and validate: {', '.join(builtin_fields())}\n")
    campaigns = [[name, read_toml(BUILTIN / f"{name}.toml")["description"]] for name in builtin_campaigns()]
    show_table("Campaigns", ["name", "description"], campaigns)
    show_table("Methods", ["name", "settings"], [[name, ", ".join(setting_names(name))] for name in METHODS])
