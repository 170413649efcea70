"""OpenFlow switches and the agents beside them, as the loop's source and backend."""
