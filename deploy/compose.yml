# Grafana for a running testbed, at http://127.0.0.1:3000
#   docker compose -f deploy/compose.yml up
# Docker Desktop needs 4.34 or later, a signed-in account, Linux containers, and "Enable host
# networking" under Settings > Resources > Network. Enhanced Container Isolation must be off.
services:
  grafana:
    image: grafana/grafana:11.6.0
    # The testbed's Prometheus listens on the host's loopback alone.
    network_mode: host
    environment:
      SUNWARD_PROMETHEUS_URL: ${SUNWARD_PROMETHEUS_URL:-http://127.0.0.1:8491}
      SUNWARD_DASHBOARDS: /etc/grafana/dashboards
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/serving.json
    volumes:
      - ./grafana/grafana.ini:/etc/grafana/grafana.ini:ro
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
