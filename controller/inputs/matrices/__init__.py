"""Traffic matrices: a rate for each ordered pair of routers, for good or over time."""
