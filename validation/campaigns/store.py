"""Stored results and findings. Each file is written atomically, and none holds a pickle."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import numpy as np
import xarray as xr

from ...cases import InputError
from ...cases.io.text import expanded
from ...methods.result import to_json, writing
from ..findings import Check, Findings
from .lock import locked

FORMAT_VERSION = 1


class Store:
    """`store/solves/KEY.npz` for each job, and `store/findings.json` for the last finished run."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = expanded(folder)
        self.root = self.folder / "store"
        self._solves, self._findings = self.root / "solves", self.root / "findings.json"
        self._marker = self.root / "trafficuq-store.json"

    def check(self) -> None:
        """Raise InputError now if this release could not write here, or another run does. This creates no folder."""
        existing = next(each for each in (self.root, *self.root.absolute().parents) if os.path.lexists(each))
        if not existing.is_dir() or not os.access(existing, os.W_OK):
            cause = "may not be written to" if existing.is_dir() else "is no folder"
            raise InputError(f"cannot write to {self.folder}: {existing} {cause}")
        if self._marker.exists():
            self._refuse_newer(_read_json(self._marker) or {})
            with locked(self.root):
                pass
        elif self._findings.exists() and "checks" not in (_read_json(self._findings) or {}):
            raise InputError(f"{self._findings} was not written by trafficuq. Choose another folder")

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Create the store if need be, and keep other runs out."""
        try:
            self.check()
            self._solves.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write to {self.root}: {error.strerror}") from None
        with locked(self.root):
            with writing(self._marker) as temporary:
                temporary.write_text(json.dumps({"format_version": FORMAT_VERSION}))
            yield

    def save(self, key: str, result: xr.Dataset) -> None:
        layout = {
            "format_version": FORMAT_VERSION,
            "key": key,
            "attributes": result.attrs,
            "dimensions": {name: variable.dims for name, variable in result.variables.items()},
        }
        arrays = {str(name): variable.values for name, variable in result.variables.items()}
        # xarray may hold labels, such as the closures, as Python objects.
        arrays = {name: each.astype(str) if each.dtype == object else each for name, each in arrays.items()}
        with writing(self._solves / f"{key}.npz") as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, layout=np.frombuffer(to_json(layout).encode(), np.uint8), **arrays)

    def load(self, key: str) -> xr.Dataset | None:
        """The result, or None if it is absent or damaged; the archive's checksums reveal damage."""
        try:
            with np.load(io.BytesIO((self._solves / f"{key}.npz").read_bytes()), allow_pickle=False) as archive:
                layout = json.loads(archive["layout"].tobytes())
                variables = {name: (dims, archive[name]) for name, dims in layout["dimensions"].items()}
        except (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error):
            return None
        return xr.Dataset(variables, attrs=layout["attributes"]) if layout["key"] == key else None

    def save_findings(self, findings: Findings) -> None:
        checks = [asdict(check) for check in findings.checks]
        content = {"format_version": FORMAT_VERSION, "about": findings.about, "checks": checks}
        with writing(self._findings) as temporary:
            temporary.write_text(to_json(content | {"tables": findings.rows}))

    def require_findings(self) -> None:
        if not self._findings.exists():
            raise InputError(f"{self._findings} does not exist. Run the campaign with --out {self.folder} first")

    def load_findings(self) -> Findings:
        self.require_findings()
        content = _read_json(self._findings) or {}
        self._refuse_newer(content)
        try:
            return Findings([Check(**check) for check in content["checks"]], content["tables"], content["about"])
        except (KeyError, TypeError):
            raise InputError(f"{self._findings} is damaged. Run the campaign with --out {self.folder} first") from None

    def _refuse_newer(self, content: dict) -> None:
        if (found := content.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise InputError(
                f"{self.root} has format version {found}, and this release reads {FORMAT_VERSION}. "
                "Upgrade trafficuq, or choose another folder"
            )


def _read_json(path: Path) -> dict | None:
    try:
        content = json.loads(path.read_text())
    except (OSError, ValueError):
        return None
    return content if isinstance(content, dict) else None
