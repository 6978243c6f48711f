"""Both clients and the in-process planner: the same methods, answers and errors."""

import inspect
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import lotplan
from lotplan import AsyncClient, Client
from lotplan.v1 import planner_pb2 as pb
from lotplan_server import Planner
from tests.client.blocking import BlockingAsyncClient
from tests.support.calls import endless
from tests.support.servers import wait_until

OPTIMUM = 175.949367 + 6 * 17


@pytest.fixture(params=[Client, BlockingAsyncClient, Planner], ids=["Client", "AsyncClient", "Planner"])
def planner(request, server):
    with closing(Planner() if request.param is Planner else request.param(server.address)) as made:
        yield made


@pytest.mark.parametrize("other", [AsyncClient, Planner])
@pytest.mark.parametrize("method", [name for name in vars(Client) if not name.startswith("_")])
def test_the_methods_take_the_same_arguments(other, method):
    ours, theirs = (inspect.signature(getattr(kind, method)).parameters for kind in (Client, other))
    assert list(ours.values()) == list(theirs.values())


def test_the_clients_are_made_alike():
    assert inspect.signature(Client) == inspect.signature(AsyncClient)


def test_the_worked_example(planner, worked_example):
    response = planner.solve(worked_example, time_limit=600)
    assert response.status == response.STATUS_OPTIMAL
    assert response.plan.cost.total == pytest.approx(OPTIMUM)
    assert [lot.product_id for lot in response.plan.lots] == list("CBACBC")


@pytest.mark.parametrize("streaming", [False, True])
def test_each_option_reaches_the_search(planner, worked_example, streaming):
    def solve(problem, **options):
        options = {"time_limit": 600} | options
        if streaming:
            return list(planner.solve_stream(problem, **options))[-1].result
        return planner.solve(problem, **options)

    assert len(solve(worked_example, setup_count=8).plan.lots) == 8
    assert len(solve(worked_example, max_setups=4).plan.lots) == 4
    assert solve(endless(), work_limit=1).stop_reason == pb.SolveResponse.STOP_REASON_WORK_LIMIT
    assert solve(endless(), time_limit=0.01).stop_reason == pb.SolveResponse.STOP_REASON_TIME_LIMIT
    assert solve(endless(), relative_gap=1).stop_reason == pb.SolveResponse.STOP_REASON_PROOF
    with pytest.raises(lotplan.InvalidRequest, match="setup_hours"):
        worked_example["products"][0]["setupHours"] = 1
        solve(worked_example, method="published")


def test_a_solved_plan_evaluates_to_its_cost(planner, worked_example):
    plan = planner.solve(worked_example, time_limit=600).plan
    checked = planner.evaluate(worked_example, plan)
    assert (checked.plan.cost.total, checked.violations) == (pytest.approx(OPTIMUM), [])

    order = [{"product_id": name} for name in "CBACBC"]
    assert planner.evaluate(worked_example, order).violations
    resized = planner.evaluate(worked_example, order, resize=True, time_limit=600)
    assert (resized.plan.cost.total, resized.violations) == (pytest.approx(OPTIMUM), [])


@pytest.mark.parametrize("method", ["solve", "solve_stream", "evaluate"])
def test_faults_are_the_same_data_everywhere(planner, worked_example, method):
    worked_example["products"][1]["demand"] = [-1]
    worked_example["periods"][0]["hours"] = 0
    with pytest.raises(lotplan.InvalidRequest) as in_process:
        Planner().solve(worked_example)
    with pytest.raises(lotplan.InvalidRequest) as caught:
        list(getattr(planner, method)(worked_example, request_id="order-17"))
    assert caught.value.violations == in_process.value.violations
    assert caught.value.request_id == "order-17"
    fields = {fault.field for fault in caught.value.violations}
    assert fields == {"problem.products[1].demand[0]", "problem.periods[0].hours"}


@pytest.mark.parametrize("method", ["solve", "solve_stream", "evaluate"])
def test_a_misspelt_field_is_refused_at_the_call(planner, method):
    with pytest.raises(lotplan.InvalidRequest, match=r"problem\.product: .*did you mean products"):
        getattr(planner, method)({"product": []})


def test_a_spent_timeout_and_a_closed_planner_are_errors(planner, worked_example):
    with pytest.raises(lotplan.DeadlineExceeded, match="the timeout ran out before"):
        planner.solve(worked_example, timeout=0)
    planner.close()
    planner.close()
    with pytest.raises(lotplan.Cancelled):
        planner.solve(worked_example)


def test_threads_share_one(planner, worked_example):
    with ThreadPoolExecutor(4) as pool:
        responses = pool.map(
            lambda n: planner.solve(worked_example, setup_count=n, time_limit=600), range(3, 9)
        )
        assert [len(response.plan.lots) for response in responses] == list(range(3, 9))


def test_leaving_a_stream_ends_its_solve(connect, server):
    request_id = f"left-{id(connect)}"
    with closing(connect(server.address).solve_stream(endless(), request_id=request_id)) as stream:
        assert any(message.progress.HasField("plan") for message in stream)
    assert wait_until(lambda: server.log(request_id=request_id))[0]["code"] == "CANCELLED"
