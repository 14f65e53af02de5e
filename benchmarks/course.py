"""The peak memory of each lesson with its solutions, and of JupyterLab, beside Binder's 1 GB.

A peak is the high-water mark of a process's resident memory, as Linux reports it. Libraries that
the kernel and the server share are counted in both, so the sum errs on the high side.
"""

import re
import shutil
import tempfile
from pathlib import Path

import nbformat
import psutil

from benchmarks.report import Figure, table
from tests.browser import driver
from tests.project.test_course import LESSONS, TUTORIALS, with_solutions

BINDER_MB = 1000
_CELLS = "() => jupyterapp.shell.currentWidget.content.model.toJSON().cells"


def _peak_mb(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.findall(r"VmHWM:\s+(\d+) kB", status)[0]) * 1024 / 1e6


def _started(parent: psutil.Process, module: str) -> psutil.Process:
    [child] = [child for child in parent.children() if module in child.cmdline()]
    return child


def _peaks(lesson: str, folder: Path) -> tuple[float, float]:
    """Run a lesson in a new JupyterLab. Give the peaks of its kernel, and of the server."""
    nbformat.write(with_solutions(lesson), folder / lesson)
    with driver.server("lab", folder) as address, driver.chromium() as browser:
        screen = driver.Screen.open(driver.new_page(browser), "lab", address, lesson)
        screen.command("notebook:run-all-cells")
        screen.wait_for_kernel()
        # An error stops the run, so the last cell has a number only if all before it went well.
        *_, last = (cell for cell in screen.page.evaluate(_CELLS) if cell["cell_type"] == "code")
        if not last["execution_count"] or any("evalue" in output for output in last["outputs"]):
            raise RuntimeError(f"{lesson} did not run to its end.")
        server = _started(psutil.Process(), "jupyterlab")
        return _peak_mb(_started(server, "ipykernel_launcher")), _peak_mb(server)


def measure() -> list[Figure]:
    peaks = {}
    for lesson in LESSONS:
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(
                TUTORIALS, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.nc")
            )
            peaks[Path(lesson).stem] = _peaks(lesson, Path(folder))
    table(
        ["Peak memory (MB)", "Kernel", "JupyterLab", "Both"],
        [[name, *(f"{mb:.0f}" for mb in (*pair, sum(pair)))] for name, pair in peaks.items()],
    )
    most = max(map(sum, peaks.values()))
    return [Figure("Peak memory of any lesson with JupyterLab, in MB", most, most=BINDER_MB)]
