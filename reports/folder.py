"""Writing into a folder that may also hold the user's own files."""

import hashlib
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from ..cases import InputError
from ..methods.result import replacing, writing


class OutputFolder:
    """A ledger lists the hash of everything written here. Nothing else is ever replaced or removed."""

    def __init__(self, root: Path) -> None:
        self.root, self._ledger = root, root / "store" / "written.txt"
        lines = self._ledger.read_text(errors="replace").splitlines() if self._ledger.is_file() else []
        self._earlier, self._written = set(lines), dict[str, str]()
        self.set_aside: list[Path] = []

    def write(self, name: str, content: bytes | str) -> None:
        data, path = content.encode() if isinstance(content, str) else content, self.root / name
        try:
            for folder in (self._ledger.parent, path.parent):
                folder.mkdir(parents=True, exist_ok=True)
            if (path.exists() or path.is_symlink()) and not self._is_ours(name):
                spares = (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in count(1))
                self.set_aside.append(path.rename(next(spare for spare in spares if not spare.exists())))
            # The entry comes first, so that a kill between the two leaves no file that looks foreign.
            self._written[name] = _entry(name, data)
            with self._ledger.open("a") as ledger:
                ledger.write(f"\n{self._written[name]}")
            with replacing(path) as temporary:
                temporary.write_bytes(data)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None

    def remove_outdated(self, keep: Iterable[str] = ()) -> None:
        """Remove what an earlier report wrote and this one did not, unless it was edited since or is to be kept."""
        for name in filter(self._is_ours, set(keep) - self._written.keys()):
            self._written[name] = _entry(name, (self.root / name).read_bytes())
        for name in {line.partition(" ")[2] for line in self._earlier} - self._written.keys():
            if Path(name).parent.as_posix() in (".", "tables", "figures") and self._is_ours(name):
                (self.root / name).unlink()
        with writing(self._ledger) as temporary:
            temporary.write_text("\n".join(self._written.values()))

    def _is_ours(self, name: str) -> bool:
        path = self.root / name
        known = {*self._earlier, self._written.get(name)}
        return path.is_file() and not path.is_symlink() and _entry(name, path.read_bytes()) in known


def _entry(name: str, data: bytes) -> str:
    return f"{hashlib.sha256(data).hexdigest()} {name}"
