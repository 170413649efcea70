"""What the user has at each site: its table, and how that falls to the map's routers."""
