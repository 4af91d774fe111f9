apiVersion: 1
providers:
  - name: woolwatch
    folder: woolwatch
    type: file
    options:
      path: /etc/grafana/dashboards/woolwatch
