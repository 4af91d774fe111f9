import numpy as np
import pytest

from monitor.plant.measurements.scans import Layout, Mark, Quality, Scan, Scans
from monitor.plant.names import SignalId
from monitor.plant.units import NUMBER
from monitor.publish.influx.sender import ScanPoints

BAD = Mark(Quality.BAD, "out of range")


def scans(ids, rows, origin=0):
    layout = Layout(tuple(map(SignalId, ids)), (NUMBER,) * len(ids))
    made = [
        Scan(
            device="plc",
            time=time,
            hold=2,
            layout=layout,
            values=np.array([np.nan if isinstance(value, Mark) else value for value in row], float),
            marks={column: value for column, value in enumerate(row) if isinstance(value, Mark)},
        )
        for time, row in rows.items()
    ]
    return Scans(**vars(Scans.of(made)) | {"origin": origin})


def lines(run, every=0.0):
    return list(ScanPoints({"site": "A"}, every).lines(run))


def test_each_line_gets_one_point_with_its_good_values():
    run = scans(("L1.a", "L2.esp.b", "L1.c"), {1.001: (1, 2, 3), 2: (BAD, BAD, 0.1)})
    assert lines(run) == [
        "scan,line=L1,site=A a=1.0,c=3.0 1001",
        "scan,line=L1,site=A c=0.1 2000",
        "scan,line=L2,site=A esp.b=2.0 1001",
    ]


def test_the_product_is_text_whether_the_plc_gives_a_code_or_a_name():
    run = scans(("L1.product",), {1: (19,), 2: (Mark(Quality.GOOD, 'R "19"'),), 3: (BAD,)})
    assert [line.split(" ", 1)[1] for line in lines(run)] == ['product="19" 1000', r'product="R \"19\"" 2000']


@pytest.mark.system
def test_names_that_influxdb_or_the_template_would_misread_arrive(influxdb):
    influxdb.write("\n".join(lines(scans(("L1.time", "L1.site", "L1.O2 %,="), {1: (1, 2, 3)}))))
    assert influxdb.query("SELECT * FROM scan") == [
        {"time": 1000, "site": "A", "line": "L1", "time_value": 1, "site_value": 2, "O2 %,=": 3}
    ]


def test_thinning_keeps_the_first_of_each_slot_however_the_scans_are_batched():
    points = ScanPoints({}, 10)
    runs = [scans(("L1.a",), dict.fromkeys(range(start, start + 4), (1,))) for start in range(5, 33, 4)]
    assert [int(line.split()[-1]) for run in runs for line in points.lines(run)] == [
        5000,
        10000,
        20000,
        30000,
    ]


def test_imported_scans_are_left_to_the_minutes():
    assert lines(scans(("L1.a",), {1: (1,)}, origin=7)) == []
