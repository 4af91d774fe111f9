"""Copies that leave the machine: InfluxDB points and notifications."""
