"""What runs on the host: it starts a testbed, drives it, exports its results and ends it."""
