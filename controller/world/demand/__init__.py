"""Who asks for what, and when. The testbed and the simulator make the same requests."""
