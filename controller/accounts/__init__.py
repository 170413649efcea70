"""What it cost: the one place that adds up energy, live and simulated."""
