"""What runs beside a router, and the origins and clients at the network's edge."""
