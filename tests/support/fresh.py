"""Runs code in a process of its own, for what must not touch the process of the tests."""

import subprocess
import sys
import textwrap

PATIENCE_SECONDS = 300  # only so that a hang fails


def run_fresh(code, *arguments):
    """What the code printed. It must end well, with nothing on standard error."""
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
    return done.stdout
