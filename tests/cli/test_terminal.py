"""The real command on a real terminal."""

import os
import select
import signal
import subprocess
import time
from contextlib import contextmanager

import pytest

from tests.cli.commands import CASES, answer
from tests.support.embedded import embed_server
from tests.support.servers import LOTPLAN, WARM_UP_SECONDS, start_server

pty = pytest.importorskip("pty", reason="this system has no pseudo-terminals")
pytestmark = pytest.mark.usefixtures("folder")

ENDLESS = CASES / "uniform-large/m50-load-1.15.json"


@contextmanager
def on_a_terminal(*arguments):
    """Yields the process, and a function that returns the screen's bytes once they hold some text."""
    ours, theirs = pty.openpty()
    environment = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    environment |= {"TERM": "xterm", "COLUMNS": "100"}
    process = subprocess.Popen([LOTPLAN, *map(str, arguments)], stdout=theirs, stderr=theirs, env=environment)
    screen = bytearray()

    def wait_for(text):
        give_up = time.monotonic() + WARM_UP_SECONDS
        while text not in screen:
            ended = process.poll() is not None
            if select.select([ours], [], [], 0.1)[0]:
                screen.extend(os.read(ours, 65536))
            else:
                assert not ended and time.monotonic() < give_up, screen[-2000:].decode(errors="replace")
        return bytes(screen)

    try:
        yield process, wait_for
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)


def interrupt_and_check(*flags):
    command = ("solve", ENDLESS, "--time-limit", 600, "--relative-gap", 0, "-o", "plan.csv", *flags)
    with on_a_terminal(*command) as (process, wait_for):
        assert b" gap " in wait_for(b"Ctrl-C keeps it")
        process.send_signal(signal.SIGINT)
        screen = wait_for(b"Wrote plan.csv")
        assert process.wait(60) == 0
    assert b"\x1b[32m" in screen
    assert b"you stopped the search" in screen
    assert "violations" not in answer("evaluate", ENDLESS, "plan.csv")


def test_ctrl_c_keeps_the_best_plan():
    interrupt_and_check()


def test_ctrl_c_keeps_the_last_plan_that_a_server_sent():
    with embed_server() as server:
        interrupt_and_check("--server", server.address)
        server.wait_for_solves(running=0)


def test_the_last_plan_outlives_its_server():
    command = ("solve", ENDLESS, "--time-limit", 600, "--relative-gap", 0)
    with start_server() as server, on_a_terminal(*command, "--server", server.address) as (process, wait_for):
        wait_for(b"Ctrl-C keeps it")
        server.process.kill()
        assert b"this is the last plan it sent" in wait_for(b"Valid plan, not proved the best")
        wait_for(b"The search took")
        assert process.wait(60) == 0
