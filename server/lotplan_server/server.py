"""Puts the service together, starts it and stops it."""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import grpc
from grpc_health.v1 import health_pb2

from lotplan_server import wire
from lotplan_server.admission import Admission
from lotplan_server.cores import usable_cores
from lotplan_server.health import Health
from lotplan_server.logs import Log
from lotplan_server.metrics import SERVICE, Metrics
from lotplan_server.monitoring import MonitoringServer
from lotplan_server.reception import Reception
from lotplan_server.security import Tokens, server_credentials
from lotplan_server.servicer import Servicer
from lotplan_server.settings import CannotStart, Settings, address, is_loopback
from lotplan_server.standard_services import add_health, add_reflection, on_pool

QUEUE_PER_WORKER = 8
# Threads that no open call can hold, so that a refusal never waits for one.
REFUSING_THREADS = 4
# This health service is SERVING for as long as the process answers, warm or not.
LIVENESS = "liveness"
# With the second that gRPC then gets, this is under the 10 s after which Docker kills.
DRAIN_SECONDS = 8.0


class Server:
    """Listens once it is made, and takes planning calls between `open` and `stop`."""

    def __init__(self, settings: Settings, log: Log) -> None:
        self._settings = settings
        self._log = log
        credentials = server_credentials(settings)
        tokens = Tokens(settings.token_file) if settings.token_file else None
        cores = usable_cores()
        workers = settings.workers or cores
        queue = QUEUE_PER_WORKER * workers if settings.queue is None else settings.queue
        self._admission = Admission(workers, queue, cores)
        self._reception = Reception(self._admission, tokens)
        metrics = Metrics(self._admission, self._reception.is_open)

        # Each service brings its own threads.
        self._grpc = grpc.server(ThreadPoolExecutor(1), options=_options(settings))
        self._health = Health()
        self._health.report(LIVENESS, health_pb2.HealthCheckResponse.SERVING)
        self._report(health_pb2.HealthCheckResponse.NOT_SERVING)
        add_health(self._grpc, self._health)
        add_reflection(self._grpc, SERVICE)
        self._add_planning(Servicer(settings, self._reception, self._admission, metrics, log))

        self.address = self._bind(credentials)
        metrics_host = settings.metrics_host or settings.host
        try:
            self._monitoring = MonitoringServer(
                metrics_host, settings.metrics_port, metrics.registry, self._reception.is_open
            )
        except (TypeError, UnicodeError) as error:  # how sockets refuse a name that cannot be encoded
            raise CannotStart(f"--metrics-host: {metrics_host!r} is no host name") from error
        except OSError as error:
            place = address(metrics_host, settings.metrics_port)
            raise CannotStart(f"--metrics-port: cannot listen on {place}: {error.strerror}") from error
        self.metrics_url = f"http://{address(metrics_host, self._monitoring.server_port)}/metrics"
        self._grpc.start()
        self._monitoring.start()
        self._announce()

    def open(self) -> None:
        self._reception.open()
        self._report(health_pb2.HealthCheckResponse.SERVING)

    def cancel_stalled_calls(self) -> None:
        self._reception.cancel_stalled(self._settings.stall_timeout)

    def stop(self) -> None:
        """Running solves answer with their best plans. Health and metrics answer until they have."""
        self._reception.close()
        self._admission.close()
        self._report(health_pb2.HealthCheckResponse.NOT_SERVING)
        give_up = time.monotonic() + DRAIN_SECONDS
        while not self._reception.is_empty() and time.monotonic() < give_up:
            time.sleep(0.01)
        self._grpc.stop(grace=1).wait(1.5)  # if gRPC has lost track of a call, it never finishes
        self._monitoring.stop()

    def _report(self, status: int) -> None:
        for service in ("", SERVICE):
            self._health.report(service, status)

    def _add_planning(self, servicer: Servicer) -> None:
        pool = ThreadPoolExecutor(self._reception.most_calls + REFUSING_THREADS, "call")
        handlers: dict[str, Any] = {
            "Solve": grpc.stream_unary_rpc_method_handler(on_pool(pool, servicer.solve)),
            "SolveStream": grpc.stream_stream_rpc_method_handler(on_pool(pool, servicer.solve_stream)),
            "Evaluate": grpc.stream_unary_rpc_method_handler(on_pool(pool, servicer.evaluate)),
        }
        self._grpc.add_registered_method_handlers(SERVICE, handlers)

    def _bind(self, credentials: grpc.ServerCredentials | None) -> str:
        wanted = address(self._settings.host, self._settings.port)
        try:
            if credentials:
                port = self._grpc.add_secure_port(wanted, credentials)
            else:
                port = self._grpc.add_insecure_port(wanted)
        except RuntimeError as error:
            cause = "the port is in use, or the host is not this machine"
            raise CannotStart(f"--host and --port: cannot listen on {wanted}: {cause}") from error
        return address(self._settings.host, port)

    def _announce(self) -> None:
        settings = self._settings
        self._log.write(
            "info",
            "listening",
            address=self.address,
            metrics_url=self.metrics_url,
            workers=self._admission.workers,
            queue=self._admission.queue,
            tls=settings.tls_cert is not None,
            mutual_tls=settings.tls_client_ca is not None,
            token=settings.token_file is not None,
        )
        if not settings.tls_cert and not is_loopback(settings.host):
            message = "listening beyond loopback without TLS: requests, plans and tokens travel in the clear"
            self._log.write("warning", "insecure", message=message, address=self.address)


def _options(settings: Settings) -> list[tuple[str, int]]:
    options = {
        # Or a second server on the same port would silently take half of the connections.
        "grpc.so_reuseport": 0,
        "grpc.max_receive_message_length": wire.MESSAGE_BYTES,
        # A fixed window, so that a request that has not been let in stays with its sender.
        "grpc.http2.bdp_probe": 0,
        # Pings find a caller that vanished during a long solve, and callers may send their own.
        "grpc.keepalive_time_ms": 30_000,
        "grpc.keepalive_timeout_ms": 20_000,
        "grpc.keepalive_permit_without_calls": 1,
        "grpc.http2.max_pings_without_data": 0,
        "grpc.http2.min_ping_interval_without_data_ms": 5_000,
    }
    if settings.max_connection_age:
        # The grace stays unlimited: a call may wait and then solve for longer than any fixed one.
        options["grpc.max_connection_age_ms"] = round(settings.max_connection_age * 1000)
    return list(options.items())
