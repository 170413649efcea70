"""The running controller: it gathers reports, plans, rolls plans out, and serves its state."""
