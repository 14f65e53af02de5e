"""The time to import modelcore, beside that of the libraries it cannot do without."""

import compileall
import subprocess
import sys
from pathlib import Path
from statistics import median

import modelcore
from benchmarks.report import Figure


def _import_seconds(modules: str) -> float:
    code = f"import time; t = time.perf_counter(); import {modules}; print(time.perf_counter() - t)"
    return float(subprocess.check_output([sys.executable, "-c", code]))


def measure() -> list[Figure]:
    # pip compiles what it installs, so the peer has its bytecode. An editable install may not.
    compileall.compile_dir(Path(modelcore.__file__).parent, quiet=1)
    ratios = [
        _import_seconds("modelcore") / _import_seconds("xarray, scipy.special") for _ in range(11)
    ]
    return [
        Figure("`import modelcore` over `import xarray, scipy.special`", median(ratios), most=1.3)
    ]
