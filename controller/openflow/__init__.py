"""Plans to flow tables, and flow tables to switches. Only `app` and `switch` know os-ken."""
