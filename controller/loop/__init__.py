"""The epoch, written once for the simulator and for the live controller."""
