"""A user's function or class, from its name on the command line."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from ...cases.errors import InputError, unknown
from ...cases.io.text import expanded

_loaded: set[str] = set()


def imported(path: str, folder: Path = Path()) -> Any:
    """The object at `file.py:name` or `module:name`. A relative file, or the module, may lie in `folder`."""
    source, _, name = path.rpartition(":")
    if not source or not name.isidentifier():
        raise InputError(f"solver = {path!r}: must be FILE.py:NAME or MODULE:NAME. A program is given as a command")
    file = folder / expanded(source) if source.endswith(".py") else None
    if file and not file.is_file():
        raise InputError(f"solver = {path!r}: there is no file {file}")
    if (location := str((file.parent if file else folder).resolve())) not in sys.path:
        sys.path.append(location)
    importlib.invalidate_caches()
    try:
        module = _run_file(file.resolve()) if file else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {source}: {type(error).__name__}: {error}") from None
    if not hasattr(module, name):
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
        raise InputError(f"{source}: {unknown('function or class', name, own)}")
    return getattr(module, name)


def _run_file(file: Path) -> ModuleType:
    """From its source, since cached bytecode can miss an edit. It keeps its name, unless another module has that."""
    found = None if file.stem in _loaded or not file.stem.isidentifier() else importlib.util.find_spec(file.stem)
    name = f"{file.stem}_of_user" if found and Path(found.origin or "").resolve() != file else file.stem
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(file)
    _loaded.add(name)
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return module
