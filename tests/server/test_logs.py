import json
import os

from lotplan_server.logs import Log


def test_lines_that_nobody_reads_are_dropped_and_counted(monkeypatch):
    source, sink = os.pipe()
    os.set_blocking(source, False)
    log, lines = Log("info"), 2_000  # far more than a pipe holds
    with os.fdopen(source, "rb") as reader, os.fdopen(sink, "w", 1) as stderr, monkeypatch.context() as patch:
        patch.setattr("sys.stderr", stderr)
        for _ in range(lines):
            log.write("info", "call", padding="x" * 1000)
        kept = reader.read().splitlines()
        log.write("info", "stopping")
        dropped, last = map(json.loads, reader.read().splitlines())
    assert (dropped["event"], dropped["count"]) == ("lines_dropped", lines - len(kept))
    assert last["event"] == "stopping"
