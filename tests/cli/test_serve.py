"""The settings of `lotplan serve`."""

import os
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest

from lotplan.v1 import planner_pb2 as pb
from lotplan_cli.serve import serve
from lotplan_server import answers
from tests.support.calls import METHODS, call, quick
from tests.support.embedded import embed_server
from tests.support.servers import LOTPLAN, start_server


def settings(*flags):
    return serve.make_context("serve", list(flags)).params


def test_each_flag_has_its_variable_and_a_row_in_the_docs():
    page = (Path(__file__).parents[2] / "docs/operations.md").read_text()
    assert re.findall(r"^\| `(--[\w-]+)`", page, re.MULTILINE) == [option.opts[0] for option in serve.params]
    assert all(option.envvar == f"LOTPLAN_{option.name.upper()}" for option in serve.params)


def test_a_flag_beats_its_variable(monkeypatch):
    monkeypatch.setenv("LOTPLAN_QUEUE", "0")
    assert (settings()["queue"], settings("--queue", "7")["queue"]) == (0, 7)


def test_the_default_is_loopback(server):
    assert server.address.startswith("127.0.0.1:")
    assert server.metrics_url.startswith("http://127.0.0.1:")


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        ("--host", ""),
        ("--port", "70000"),
        ("--port", "tcp://10.0.0.1:50051"),
        ("--workers", "0"),
        ("--queue", "-1"),
        ("--max-time-limit", "nan"),
        ("--max-time-limit", "inf"),
        ("--solve-memory-mib", "0"),
        ("--log-level", "loud"),
    ],
)
def test_a_bad_value_names_its_flag(flag, value):
    with pytest.raises(click.BadParameter) as raised:
        settings(flag, value)
    assert flag in raised.value.format_message()


@pytest.mark.parametrize("variable", ["LOTPLAN_TOKEN_FILE", "LOTPLAN_TLS_CLIENT_CA"])
def test_an_empty_security_variable_does_not_quietly_open_the_server(monkeypatch, variable):
    monkeypatch.setenv(variable, "")
    with pytest.raises(click.BadParameter, match="empty"):
        settings()


def test_a_variable_that_is_no_setting_is_named_in_a_warning_without_its_value():
    with start_server(env={"LOTPLAN_TOKEN": "s3cret", "LOTPLAN_QUEUE": "1"}, wait=False) as server:
        (line,) = server.log(event="unknown_variable")
        assert (line["level"], line["variable"]) == ("warning", "LOTPLAN_TOKEN")
        assert "s3cret" not in server.log_path.read_text()


def test_an_unusable_setting_exits_2_without_a_traceback(tmp_path):
    variables = os.environ | {"LOTPLAN_TOKEN_FILE": str(tmp_path / "missing")}
    command = [LOTPLAN, "serve", "--port", "0", "--metrics-port", "0"]
    ended = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 2
    assert "--token-file" in ended.stderr
    assert "Traceback" not in ended.stderr


@pytest.mark.parametrize("method", METHODS)
def test_the_longest_time_limit_is_a_setting(method):
    request = quick()
    request.options.time_limit.FromSeconds(3)
    if method == "Evaluate":
        request = pb.EvaluateRequest(problem=request.problem, resize=True, time_limit={"seconds": 3})
    with embed_server("--max-time-limit", 2) as server, server.channel() as channel:
        assert any(each.field.endswith("time_limit") for each in call(channel, method, request).violations)


def test_the_memory_limit_reaches_the_solver(monkeypatch):
    seen, run = [], answers.SolveJob.run
    with embed_server("--solve-memory-mib", 64) as server, server.channel() as channel:
        monkeypatch.setattr(answers.SolveJob, "run", lambda *given, **_: seen.append(given[1]) or run(*given))
        call(channel, "Solve", quick())
    assert [limits.memory_bytes for limits in seen] == [64 << 20]


def test_the_command_is_light_to_import():
    script = "import sys, lotplan_cli.serve; sys.exit(bool({'grpc', 'numpy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
