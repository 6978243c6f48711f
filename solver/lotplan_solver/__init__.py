"""The mathematics of lotplan. It is internal: callers use `lotplan.Client` or `lotplan_server.Planner`."""
