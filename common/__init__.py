"""What every package shares: errors, array types, units, registries and the reading of files."""
