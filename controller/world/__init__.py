"""What exists: the network and its paths, the map, the weather, the demand and the grid."""
