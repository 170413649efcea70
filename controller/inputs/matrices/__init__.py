"""Reads traffic matrices: a rate for each ordered pair of routers, constant or over time."""
