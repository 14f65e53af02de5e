"""Peers run in an environment of their own, because bezierv needs an older scipy."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[1]
_FOLDER = _ROOT / ".venv-peers"
_PYTHON = _FOLDER / ("Scripts" if sys.platform == "win32" else "bin") / "python"


def bezierv(task: str, calls: list[dict[str, Any]]) -> list[Any]:
    """Call a function of peer_bezierv.py once for each set of arguments."""
    if not (ready := _FOLDER / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", _FOLDER], check=True)
        subprocess.run([_PYTHON, "-m", "pip", "install", "-q", "bezierv==1.3.1"], check=True)
        ready.touch()
    result = subprocess.run(
        [_PYTHON, "-m", "benchmarks.peer_bezierv", task],
        input=json.dumps(calls, default=lambda array: array.tolist()),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        cwd=_ROOT,
    )
    return json.loads(result.stdout)
