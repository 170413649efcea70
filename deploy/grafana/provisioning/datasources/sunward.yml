apiVersion: 1
datasources:
  - name: Sunward
    uid: sunward
    type: prometheus
    access: proxy
    url: ${SUNWARD_PROMETHEUS_URL}
    isDefault: true
    jsonData:
      timeInterval: 2s
