"""Scenarios, the pure planner, the energy ledger, and the daemon that applies plans to switches."""
