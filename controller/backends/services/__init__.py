"""Real services: Prometheus in, and HAProxy and the user's command out."""
