"""HTTP as the agents speak it: to clients in full, and to each other in bounded messages."""
