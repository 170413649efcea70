"""Ways to run a scenario: live on Mininet, or simulated, swept and compared with the papers."""
