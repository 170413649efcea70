"""What a run, a comparison and a sweep give, and how that is saved and loaded."""
