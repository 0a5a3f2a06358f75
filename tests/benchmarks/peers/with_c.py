"""The C files here, built with -O3 -march=native."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np

from .common import CFL, TIMES


def build(folder, name="arz", cfl=CFL):
    library = Path(folder) / f"{name}.so"
    source = Path(__file__).with_name(f"{name}.c")
    subprocess.run(["cc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
    advance = ctypes.CDLL(str(library)).advance
    doubles = np.ctypeslib.ndpointer(np.float64, flags="C")
    advance.argtypes, advance.restype = [*[ctypes.c_long] * 3, ctypes.c_double, *[doubles] * 5], None
    times = np.array([0.0, *TIMES])

    def arz(density, momentum):
        out = np.empty((2, len(density), len(times), density.shape[1]))
        advance(*density.shape, len(times), cfl, times, density, momentum, out[0], out[1])
        return out

    return arz
