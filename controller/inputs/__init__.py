"""Files to a world: maps, sites, weather, measured output, demand, matrices, carbon and prices."""
