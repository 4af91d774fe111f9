"""A copy of the record in InfluxDB, fed from cursors. docs/influxdb-grafana.md has the schema."""
