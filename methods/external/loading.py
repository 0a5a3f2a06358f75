"""Load a user's function or class by its name, and send it to another process."""

import ast
import hashlib
import importlib
import importlib.util
import inspect
import io
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ...cases.errors import InputError, unknown
from ...cases.io.text import expanded

# The folders from which a user's code has been loaded in this process.
_folders: set[Path] = set()
# The arguments of `load` that gave each function or class, by its id. The entry holds it, so that the id stays its own.
_origins: dict[int, tuple[str, Path, "Loaded"]] = {}


class Loaded(NamedTuple):
    """A user's function or class."""

    value: Any
    label: str  # such as "mine:solve"
    digest: str  # of its name, of its file, and of the modules that the file imports from its own folder


def load(path: str, folder: Path = Path()) -> Loaded:
    """Run the user's file as it is on the disk now, and take one object from it.

    Args:
        path: `file.py:name`, `module:name` or `module.name`.
        folder: Where a relative file lies. A module is looked for there too.
    """
    source, _, name = path.rpartition(":" if ":" in path or path.endswith(".py") else ".")
    if not source or not name.isidentifier():
        raise InputError(f"solver = {path!r}: must be FILE.py:NAME or MODULE:NAME. A program is given as a command")
    file = folder / expanded(source) if source.endswith(".py") else None
    if file and not file.is_file():
        raise InputError(f"solver = {path!r}: there is no file {file}")
    _start_afresh((file.parent if file else folder).resolve(), source)
    # Python takes cached bytecode to be current if the file has the same size and the same second of change.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        module = _run_file(file.resolve()) if file else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {source}: {type(error).__name__}: {error}") from None
    finally:
        sys.dont_write_bytecode = before
    if not hasattr(module, name):
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
        raise InputError(f"{source}: {unknown('function or class', name, own)}")
    value, label = getattr(module, name), f"{Path(source).name.removesuffix('.py')}:{name}"
    definitions = getattr(value, "__mro__", [value])
    loaded = Loaded(value, label, digest_of(label, [module, *definitions, *_users_modules()], _imported_later(module)))
    _origins[id(value)] = path, folder.absolute(), loaded
    return loaded


def digest_of(label: str, definitions: Iterable[Any], files: Iterable[Path] = ()) -> str:
    """A hash of `label`, of the files that hold these modules, classes or functions, and of further `files`."""
    digest = hashlib.sha256(label.encode())
    for definition in definitions:
        with suppress(TypeError, OSError):  # a built-in object has no file
            digest.update(Path(inspect.getfile(inspect.unwrap(definition))).read_bytes())
    for file in files:
        digest.update(file.read_bytes())
    return digest.hexdigest()


def _imported_later(module: ModuleType) -> list[Path]:
    """The user's files that the module's import statements lead to. One inside a function has not run yet."""
    files = [] if _is_installed(module) else [Path(vars(module)["__file__"]).resolve()]
    for file in files:  # the list grows
        with suppress(SyntaxError, ValueError):
            for node in ast.walk(ast.parse(file.read_bytes())):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    names = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
                    for top in (file.parent / name.partition(".")[0] for name in names if name):
                        package = sorted(top.rglob("*.py")) if (top / "__init__.py").is_file() else []
                        files += [
                            each for each in (Path(f"{top}.py"), *package) if each.is_file() and each not in files
                        ]
    return files[1:]


def _start_afresh(folder: Path, source: str) -> None:
    """Forget the user's modules, and search `folder` before any other folder of theirs.

    Python imports a module once. It would keep the old code after an edit, or that of another folder's file with the
    same name, and the results would be stored under the digest of the new file.
    """
    _folders.add(folder)
    for module in [*_users_modules(), sys.modules.get(source)]:
        if module and not _is_installed(module) and module.__name__ != "__main__":
            sys.modules.pop(module.__name__, None)
    places = [index for index, entry in enumerate(sys.path) if Path(entry).resolve() in _folders]
    if not places or Path(sys.path[places[0]]).resolve() != folder:
        sys.path.insert(min(places, default=len(sys.path)), str(folder))
    importlib.invalidate_caches()


def _users_modules() -> Iterator[ModuleType]:
    """The imported Python files that lie in one of the user's folders, or in a package there."""
    for name, module in list(sys.modules.items()):
        if isinstance(module, ModuleType) and name != "__main__" and not _is_installed(module):
            file = Path(vars(module)["__file__"]).resolve()
            depth = name.count(".") + (file.name == "__init__.py")
            if _folders.intersection(file.parents[depth : depth + 1]):
                yield module


def _is_installed(module: ModuleType) -> bool:
    """Whether another process can import the module: it is compiled, or part of Python, a library or this package."""
    file = str(vars(module).get("__file__") or "")
    is_library = "-packages" in file or file.startswith(_standard_library())
    return is_library or not file.endswith(".py") or module.__name__.startswith("trafficuq.")


@lru_cache(maxsize=1)
def _standard_library() -> str:
    return sysconfig.get_path("stdlib")


def _run_file(file: Path) -> ModuleType:
    """The module is named after the file, unless that would hide another module."""
    other = importlib.util.find_spec(file.stem) if file.stem.isidentifier() and file.stem not in sys.modules else None
    is_taken = file.stem in sys.modules or (other and Path(other.origin or "").resolve() != file)
    module = ModuleType(f"{file.stem}_of_user" if is_taken else file.stem)
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return module


def packed(holder: Any, code: Any) -> tuple:
    """The value of `holder.__reduce__`, for an object that holds the user's function or object `code`.

    A worker may not have the user's files, so their functions and classes travel by value. That fails for one
    that uses a lock or a C library of its module. The worker then loads the file itself.
    """
    import cloudpickle

    for module in [*_users_modules(), sys.modules.get(getattr(code, "__module__", ""))]:
        if module and not _is_installed(module):
            cloudpickle.register_pickle_by_value(module)
    with suppress(Exception):
        return _unpacked, (type(holder), cloudpickle.dumps(vars(holder)))

    class ByName(cloudpickle.Pickler):
        def reducer_override(self, obj: Any) -> Any:
            path, folder, loaded = _origins.get(id(obj), (None, None, None))
            return (_loaded_again, (path, folder, loaded.digest)) if loaded else super().reducer_override(obj)

    ByName(fields := io.BytesIO()).dump(vars(holder))
    return _unpacked, (type(holder), fields.getvalue())


def _loaded_again(path: str, folder: Path, digest: str) -> Any:
    if (loaded := load(path, folder)).digest != digest:
        raise InputError(f"a worker's copy of {path} differs from the client's")
    return loaded.value


@lru_cache(maxsize=8)  # every task brings the same code, which may compile when it is first called
def _unpacked(kind: type, fields: bytes) -> Any:
    import cloudpickle

    return kind(**cloudpickle.loads(fields))
