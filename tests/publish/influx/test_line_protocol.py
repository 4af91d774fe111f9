import itertools

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from monitor.publish.influx.line_protocol import Point

pytestmark = pytest.mark.system

AWKWARD = " ,=\"'#;%{}$/é日a"
_cases = itertools.count()


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    name=st.text(AWKWARD, min_size=1),
    text=st.text(AWKWARD + "\\\n\r\t"),
    number=st.floats(allow_nan=False, allow_infinity=False),
)
def test_names_text_and_numbers_come_back_from_influxdb_as_they_were(influxdb, name, text, number):
    case = next(_cases)
    point = Point("m", {"site": name}, case, {"text": text, "number": number})
    influxdb.write(f"{point}\n{Point('m', {'site': 'next'}, case + 0.5, {'text': 'line'})}")
    (row,) = influxdb.query(f"SELECT * FROM m WHERE time = {case}s")
    assert (row["site"], row["text"], float(row["number"])) == (name, text, number)


def test_each_python_type_has_its_field_type_and_no_value_is_left_out(influxdb):
    fields = {"a": 1.0, "b": 1, "c": True, "d": "", "e": np.float64(2), "none": None, "nan": np.nan}
    influxdb.write(str(Point("m", {"unit": ""}, 1.001, fields)))
    types = [row["fieldType"] for row in influxdb.query("SHOW FIELD KEYS")]
    assert types == ["float", "integer", "boolean", "string", "float"]
    assert influxdb.query("SELECT a, unit FROM m") == [{"time": 1001, "a": 1, "unit": "-"}]


def test_a_tag_that_the_protocol_cannot_say_forges_no_point(influxdb):
    influxdb.write(str(Point("m", {"unit": "a\\\nforged x=1 5\\"}, 1, {"text": "日" * 100_000})))
    assert [row["unit"] for row in influxdb.query("SELECT * FROM /.*/")] == ["a/ forged x=1 5/"]
