"""Every name, argument, command and flag of the last release is still there.

`python tests/test_released_interface.py` prints the interface of the installed version, for a new release's record.
"""

import importlib
import inspect
import json
import pkgutil
from pathlib import Path

import pytest
import typer

RECORDS = sorted(Path(__file__).parent.glob("reports/released/*/interface.json"))


def arguments_of(thing):
    """Each argument's name, with * before one that must be given by keyword and ! after one that is required."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (each.kind is each.KEYWORD_ONLY) + each.name + "!" * (each.default is each.empty)
        for each in parameters
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def names_in(module):
    return {name: arguments_of(getattr(module, name)) for name in getattr(module, "__all__", [])}


def flags():
    from trafficuq.cli.app import app

    commands = typer.main.get_command(app).commands
    return {
        name: [flag for each in own.params for flag in each.opts + each.secondary_opts]
        for name, own in commands.items()
    }


@pytest.fixture(params=RECORDS, ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_text())


def test_released_calls_still_bind(released):
    for package, names in released["names"].items():
        module = importlib.import_module(package)
        assert set(names) <= set(module.__all__), package
        for name, before in names.items():
            if not before:
                continue
            signature, positional = inspect.signature(getattr(module, name)), [a for a in before if a[0] != "*"]
            signature.bind(**{each.strip("*!"): None for each in before})
            signature.bind(**{each.strip("*!"): None for each in before if each.endswith("!")})
            assert list(signature.parameters)[: len(positional)] == [each.strip("!") for each in positional], name


def test_released_flags_remain(released):
    now = flags()
    for command, before in released["flags"].items():
        assert {flag for flag in before if flag.startswith("-")} <= set(now[command]), command


@pytest.mark.parametrize("package", ["cases", "methods", "validation", "reports"])
def test_the_manual_names_everything_public(package):
    manual = (Path(__file__).parents[1] / "docs/methods.md").read_text(encoding="utf-8")
    assert [name for name in importlib.import_module(f"trafficuq.{package}").__all__ if f"`{name}`" not in manual] == []


if __name__ == "__main__":
    tops = [
        importlib.import_module(f"trafficuq.{name}") for name in ("cases", "methods", "validation", "reports", "cli")
    ]
    below = [
        each.name for top in tops for each in pkgutil.walk_packages(top.__path__, f"{top.__name__}.") if each.ispkg
    ]
    names = {module.__name__: names_in(module) for module in [*tops, *map(importlib.import_module, below)]}
    print(json.dumps({"names": {key: own for key, own in names.items() if own}, "flags": flags()}))
