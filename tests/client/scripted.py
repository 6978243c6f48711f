"""A real gRPC server that answers from a script, for failures that ours does not produce on demand."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import grpc
from google.rpc import error_details_pb2, status_pb2

from lotplan.v1 import planner_pb2 as pb
from lotplan.v1 import planner_pb2_grpc

PATIENCE = 60
HANG = "wait until the call is cancelled"


@dataclass
class Failure:
    code: grpc.StatusCode
    text: str = "scripted"
    trailers: tuple = ()


@dataclass
class Attempt:
    request: object
    metadata: dict
    time_left: float
    moment: float


def failure_with_details(code, *details):
    status = status_pb2.Status(code=code.value[0], message="scripted")
    for detail in details:
        status.details.add().Pack(detail)
    return Failure(code, trailers=(("grpc-status-details-bin", status.SerializeToString()),))


def busy(milliseconds):
    retry = error_details_pb2.RetryInfo(retry_delay={"nanos": milliseconds % 1000 * 10**6})
    retry.retry_delay.seconds = milliseconds // 1000
    return failure_with_details(grpc.StatusCode.RESOURCE_EXHAUSTED, retry)


def progress(best_cost=None):
    return pb.SolveStreamResponse(progress=pb.Progress(best_cost=best_cost, lower_bound=1))


class ScriptedServer(planner_pb2_grpc.PlannerServiceServicer):
    """Each attempt takes the next entry of `script`: a message, a Failure, HANG, or a list of those."""

    def __init__(self):
        self.script = []
        self.attempts = []
        self.hanging = threading.Event()
        self.cancelled = threading.Event()
        self._server = grpc.server(ThreadPoolExecutor(4), options=[("grpc.so_reuseport", 0)])
        planner_pb2_grpc.add_PlannerServiceServicer_to_server(self, self._server)
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *exception):
        self._server.stop(0).wait()

    def Solve(self, request, context):
        return next(self.SolveStream(request, context), pb.SolveResponse())

    Evaluate = Solve

    def SolveStream(self, request, context):
        self.attempts.append(
            Attempt(request, dict(context.invocation_metadata()), context.time_remaining(), time.monotonic())
        )
        entry = self.script.pop(0)
        for step in entry if isinstance(entry, list) else [entry]:
            if isinstance(step, Failure):
                context.set_trailing_metadata(step.trailers)
                context.abort(step.code, step.text)
            elif step is HANG:
                if not context.add_callback(self.cancelled.set):
                    self.cancelled.set()
                self.hanging.set()
                self.cancelled.wait(PATIENCE)
            else:
                yield step
