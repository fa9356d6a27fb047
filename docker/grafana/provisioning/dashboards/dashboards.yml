apiVersion: 1
providers:
  - name: community-tracker
    type: file
    options: {path: /etc/grafana/dashboards}
