import json
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from lotplan import Client
from tests.client.blocking import BlockingAsyncClient


@pytest.fixture(params=[Client, BlockingAsyncClient], ids=["Client", "AsyncClient"])
def connect(request):
    """Makes clients of one kind, then of the other, and closes them after the test."""
    with ExitStack() as stack:
        yield lambda *arguments, **keywords: stack.enter_context(
            closing(request.param(*arguments, **keywords))
        )


@pytest.fixture
def worked_example():
    """The paper's problem, as a dict: its optimum is C B A C B C at 277.949."""
    return json.loads((Path(__file__).parents[2] / "examples/paper-example.json").read_text())["problem"]
