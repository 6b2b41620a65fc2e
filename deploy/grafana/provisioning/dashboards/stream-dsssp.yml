apiVersion: 1
providers:
  - name: stream-dsssp
    type: file
    options:
      path: /var/lib/grafana/dashboards
