import subprocess
import sys

PROGRAM = """
import sys
import monitor.publish.influx.transport
print("reactivex" in sys.modules)
from influxdb_client import InfluxDBClient
print("reactivex" in sys.modules)
"""


def test_the_bulk_of_the_library_stays_unloaded_and_can_still_be_imported():
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], text=True).split() == ["False", "True"]
