"""Plans to flow tables, and flow tables to switches. `flows` and `update` are pure."""
