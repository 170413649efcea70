"""Map files to the network that plans are made for."""
