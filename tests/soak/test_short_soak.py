import pytest

from tests.soak.faults import Soak
from tests.soak.verdict import judge
from tests.support.influxdb import InfluxDB

pytestmark = pytest.mark.system


async def test_the_record_is_whole_after_every_kind_of_fault(tmp_path):
    with InfluxDB(tmp_path / "influx") as influx:
        soak = Soak(tmp_path, influx, seed=2)
        story = await soak.run(kills=4, rounds=1)
    assert len(judge(story, soak.config)["faults"]) == 18
