import pytest

from tests.support.influxdb import InfluxDB
from tests.support.scripted_http import scripted_server


@pytest.fixture(scope="session")
def running_influxdb(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influxdb")) as server:
        yield server


@pytest.fixture
def influxdb(running_influxdb):
    """With an empty database, `woolwatch`."""
    running_influxdb.query("DROP DATABASE woolwatch; CREATE DATABASE woolwatch")
    return running_influxdb


@pytest.fixture
def scripted():
    with scripted_server() as script:
        yield script
