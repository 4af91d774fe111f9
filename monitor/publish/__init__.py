"""Copies that leave the machine: InfluxDB points and notifications. Neither can delay a scan."""
