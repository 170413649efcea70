"""The controller's planner and ledger without a network, request by request."""
