"""A router's cache and its strategies. Nothing here touches a network."""
