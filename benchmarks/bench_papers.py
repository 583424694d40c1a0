"""The whole check of the papers, as a user starts it."""

import subprocess
import sys

from harness import Case


def check_all():
    return subprocess.run([sys.executable, "-m", "symruin", "check"], capture_output=True, check=False).returncode


CASES = [Case("`symruin check`, all ten papers", check_all, lambda code, _: code == 0, seconds=60)]
