"""Load and faults against real servers on loopback: `uv run python -m benchmarks.load`."""
