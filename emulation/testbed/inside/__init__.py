"""What runs inside a testbed's namespaces: the network, the agents and the controller."""
