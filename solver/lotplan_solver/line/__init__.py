"""Real lines: own rates and costs, set-up times, stock, several periods and whole lots."""
