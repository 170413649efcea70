apiVersion: 1
providers:
  - name: Sunward
    folder: Sunward
    type: file
    options:
      path: ${SUNWARD_DASHBOARDS}
