"""Stored results and findings. Each file is written atomically, and none holds a pickle."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path

import numpy as np
import xarray as xr

from ..cases import InputError
from ..methods.result import replacing, to_json
from .findings import Check, Findings

FORMAT_VERSION = 1


class Store:
    """`store/solves/KEY.npz` for each job, and `store/findings.json` for the last finished run."""

    def __init__(self, folder: Path) -> None:
        self.root = folder / "store"
        self._solves, self._findings = self.root / "solves", self.root / "findings.json"

    def open(self) -> None:
        """Create the store, or make sure that this release may write to it."""
        marker = self.root / "trafficuq-store.json"
        try:
            self._solves.mkdir(parents=True, exist_ok=True)
            if marker.exists():
                self._refuse_newer(_read_json(marker) or {})
            elif self._findings.exists() and "checks" not in (_read_json(self._findings) or {}):
                raise InputError(f"{self._findings} was not written by trafficuq. Choose another folder")
            with replacing(marker) as temporary:
                temporary.write_text(json.dumps({"format_version": FORMAT_VERSION}))
        except OSError as error:
            raise InputError(f"cannot write to {self.root}: {error.strerror}") from None

    def save(self, key: str, result: xr.Dataset) -> None:
        layout = {
            "format_version": FORMAT_VERSION,
            "key": key,
            "attributes": result.attrs,
            "dimensions": {name: variable.dims for name, variable in result.variables.items()},
        }
        arrays = {str(name): variable.values for name, variable in result.variables.items()}
        with replacing(self._solves / f"{key}.npz") as temporary, temporary.open("wb") as file:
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
        with replacing(self._findings) as temporary:
            temporary.write_text(to_json(content | {"tables": findings.rows}))

    def load_findings(self) -> Findings:
        content = _read_json(self._findings)
        if content is None or "checks" not in content:
            state = "is damaged" if self._findings.exists() else "does not exist"
            raise InputError(f"{self._findings} {state}. Run the campaign with --out {self.root.parent} first")
        self._refuse_newer(content)
        return Findings([Check(**check) for check in content["checks"]], content["tables"], content["about"])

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
