"""The benchmarks of `sunward steer`. Run them with `python -m benchmarks.steering`."""
