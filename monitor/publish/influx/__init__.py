"""A copy of the record in InfluxDB. docs/influxdb-schema.md describes it.

A `Mirror` keeps one destination level with the record, by the `Cursors` that say how far it has come. The
`Sender` turns parts of the record into `Point`s for the `Server`.
"""
