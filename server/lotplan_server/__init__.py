"""The lotplan service. Its one public name is `Planner`, which answers in process as a server would."""

from lotplan_server.planner import Planner

__all__ = ["Planner"]
