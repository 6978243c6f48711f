"""The yardstick for a plan: the best equal-lot rotation, which is how most lines are planned by hand."""

from lotplan_cli.rotation.search import Rotation, best_rotation

__all__ = ["Rotation", "best_rotation"]
