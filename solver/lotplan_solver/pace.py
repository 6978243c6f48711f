"""Scales an estimate of Python's running time to the machine, whose speed may vary by the minute."""

import time

# The estimates hold on a machine that runs the probe in this time.
PROBE_SECONDS = 5e-4
MOST_SLOWDOWN = 4.0
# A shorter step is not worth a probe: even at its slowest, it is no great delay.
SHORT_SECONDS = 0.01


def on_this_machine(seconds: float) -> float:
    if seconds < SHORT_SECONDS:
        return seconds
    return seconds * min(max(min(_probe(), _probe()) / PROBE_SECONDS, 1.0), MOST_SLOWDOWN)


def _probe() -> float:
    began = time.thread_time()
    sum(n * n for n in range(5_000))
    return time.thread_time() - began
