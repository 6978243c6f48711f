import pytest

from lotplan_solver import pace


@pytest.mark.parametrize(
    ("slowdown", "estimate", "expected"), [(0.3, 1, 1), (2.5, 1, 2.44), (50, 1, 3.88), (2.5, 0.001, 0.001)]
)
def test_only_a_long_estimate_on_a_slow_machine_grows(monkeypatch, slowdown, estimate, expected):
    monkeypatch.setattr(pace, "_probe", lambda: slowdown * pace.PROBE_SECONDS)
    assert pace.on_this_machine(estimate) == pytest.approx(expected)
