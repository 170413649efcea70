"""What a run cost and what it delivered: the ledger, and the one scoring of every epoch."""
