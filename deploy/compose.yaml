# The daemon, InfluxDB 2 and Grafana. Put the wheels in wheels/, copy env.example to .env and fill it in.
# In ../plant.toml:
#   [influxdb]
#   url = "http://127.0.0.1:8086"
#   org = "plant"
#   bucket = "woolwatch"
#   token_env = "INFLUX_TOKEN"
#   scans = "10 s"
name: woolwatch

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  woolwatch:
    <<: *service
    build: .
    # The host's network reaches the PLCs, and keeps the console on the host's loopback.
    # It does not wait for InfluxDB: the record comes first.
    network_mode: host
    init: true
    read_only: true
    cap_drop: [ALL]
    mem_limit: ${MEMORY_LIMIT:-2g}
    tmpfs: [/tmp]
    environment:
      INFLUX_TOKEN: ${INFLUX_WRITE_TOKEN:-${INFLUX_TOKEN:?set it in .env}}
    volumes:
      - record:/var/lib/woolwatch
      # Where `verify` unpacks a scheduled backup.
      - scratch:/var/tmp
      - type: bind
        source: ../plant.toml
        target: /etc/woolwatch/plant.toml
        read_only: true
      # For `*_file` keys, as in url_file = "secrets/control-room.url". User 470 must be able to read them.
      - ../secrets:/etc/woolwatch/secrets:ro
      # For backup_dir and export_dir under [audit]. User 470 must be able to write there.
      - ${BACKUP_DIR:-../backups}:/etc/woolwatch/backups

  influxdb:
    <<: *service
    image: influxdb:2.7.12
    ports: ["127.0.0.1:8086:8086"]
    environment:
      INFLUXD_REPORTING_DISABLED: "true"
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_ORG: plant
      DOCKER_INFLUXDB_INIT_BUCKET: woolwatch
      # It is only a copy, and must not fill the record's disk. This counts at the first start alone.
      DOCKER_INFLUXDB_INIT_RETENTION: ${INFLUX_RETENTION:-400d}
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_PASSWORD:?set it in .env}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?set it in .env}
    volumes:
      - ${INFLUX_DIR:-influxdb-data}:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  grafana:
    <<: *service
    image: grafana/grafana:13.2.3
    depends_on: [influxdb]
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      # The image carries its InfluxDB data source, and a plant network cannot download plug-ins.
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_PLUGINS_PUBLIC_KEY_RETRIEVAL_DISABLED: "true"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/woolwatch/overview.json
      # For the alert on a silent site. Mail is on once SMTP_HOST is set.
      GF_SMTP_ENABLED: ${SMTP_HOST:+true}
      GF_SMTP_HOST: ${SMTP_HOST:-}
      GF_SMTP_FROM_ADDRESS: ${SMTP_FROM:-}
      GF_SMTP_USER: ${SMTP_USER:-}
      GF_SMTP_PASSWORD: ${SMTP_PASSWORD:-}
      INFLUX_URL: http://influxdb:8086
      INFLUX_BUCKET: woolwatch
      INFLUX_TOKEN: ${INFLUX_READ_TOKEN:-${INFLUX_TOKEN:?set it in .env}}
    volumes:
      - grafana-data:/var/lib/grafana
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/provisioning/alerting:/etc/grafana/provisioning/alerting:ro
      - ./grafana/dashboards:/etc/grafana/dashboards/woolwatch:ro

volumes:
  record:
  scratch:
  influxdb-data:
  influxdb-config:
  grafana-data:
