"""The controller's process: it runs the loop on the clock, stores its state, and serves it."""
