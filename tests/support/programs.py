"""Outside programs that some tests need."""

import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def find(program):
    """The program's path, or None. `.ci/run` installs some into .tools; Debian keeps some in sbin."""
    folders = [ROOT / ".tools/bin", Path(sys.executable).parent, *os.get_exec_path(), "/usr/sbin"]
    return shutil.which(program, path=os.pathsep.join(map(str, folders)))


def need(program):
    """The program's path. Without it the test is skipped, but in CI it fails."""
    if path := find(program):
        return path
    if os.environ.get("CI"):
        pytest.fail(f"{program} is not installed, and CI skips nothing")
    pytest.skip(f"{program} is not installed")
