import subprocess
import sys

DEAF = """
import signal, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
time.sleep(0.5)
print("serving", flush=True)
time.sleep(120)
print("outlived the command")
"""
COMMAND = """
import argparse, pathlib
from widgets.publish import command
command._SECONDS_TO_STOP = 0.1
command._serve("deaf", [], pathlib.Path(), argparse.Namespace(port=None, no_browser=False))
"""


def test_a_server_that_will_not_stop_is_not_left_behind(tmp_path):
    (tmp_path / "deaf.py").write_text(DEAF)
    arguments = [sys.executable, "-c", COMMAND]
    with subprocess.Popen(arguments, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as command:
        assert command.stdout.readline() == "serving\n"
        command.terminate()
        assert command.stdout.read() == ""
