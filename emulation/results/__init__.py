"""What a run, a comparison and a sweep give, and how hours are scored into that."""
