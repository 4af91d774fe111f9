# InfluxQL, which InfluxDB 1, 2 and 3 all speak. The three variables come from Grafana's environment.
# For a login to InfluxDB 1.8, INFLUX_TOKEN is username:password.
apiVersion: 1
datasources:
  - name: woolwatch
    uid: woolwatch
    type: influxdb
    access: proxy
    url: $INFLUX_URL
    jsonData:
      version: InfluxQL
      dbName: $INFLUX_BUCKET
      httpMode: POST
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $INFLUX_TOKEN
