import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.plant.measurements.scans import Mark, Quality
from monitor.plant.signals import Form
from monitor.protocols.conversion import Conversion
from monitor.protocols.driver import RawValues
from monitor.protocols.opcua.device import NodeSource
from tests.support.collecting import signal


def convert(raw, mark=None, **details):
    values, marks = Conversion([signal(**details)]).apply(
        RawValues(np.array([float(raw)]), {0: mark} if mark else {})
    )
    assert math.isnan(values[0]) == bool(marks)
    return marks[0] if marks else values[0]


@given(
    st.integers(-(2**31), 2**31),
    st.sampled_from(["0.1", "0.01", "0.001", "0.25", "0.3", "-0.05", "10"]),
    st.sampled_from(["0", "-40", "273.15"]),
)
def test_a_scaled_integer_is_the_decimal_that_a_person_would_write(raw, scale, offset):
    assert convert(raw, scale=float(scale), offset=float(offset)) == float(
        raw * Decimal(scale) + Decimal(offset)
    )


@pytest.mark.parametrize(("low", "high"), [(0, 27648), (5530, 27648), (6242, 31208), (819, 4095)])
@pytest.mark.parametrize("top", [10, 40, 0.7, 1500])
def test_the_ends_of_a_raw_range_give_exactly_the_ends_of_the_signal_range(low, high, top):
    scale = top / (high - low)
    details = {"scale": scale, "offset": -low * scale, "range": (0, top)}
    assert (convert(low, **details), convert(high, **details)) == (0, top)


def test_an_irrational_scale_is_applied_as_it_is():
    assert convert(2, scale=math.pi * 1e-9) == 2 * math.pi * 1e-9


@pytest.mark.parametrize(
    ("raw", "details", "reason"),
    [
        (math.nan, {}, "the device sent NaN"),
        (math.nan, {"form": Form.FLAG}, "the device sent NaN"),
        (-math.inf, {}, "the device sent infinity"),
        (32767, {"sentinels": (-1, 32767), "scale": 0.1}, "the device sent the sentinel 32767"),
        (np.float32(-9999.9), {"sentinels": (-9999.9,)}, "the device sent the sentinel -9999.9"),
        (4001, {"scale": 0.01, "range": (0, 40)}, "outside its range of 0 to 40"),
        (-1, {"range": (0, 40)}, "outside its range of 0 to 40"),
        (1e308, {"scale": 10}, "too large once scaled"),
    ],
)
def test_what_is_no_measurement_is_bad_and_has_no_value(raw, details, reason):
    assert convert(raw, **details) == Mark(Quality.BAD, reason)


def test_a_sentinel_guards_only_its_own_signal():
    conversion = Conversion([signal(), signal(sentinels=(32767,))])
    assert list(conversion.apply(RawValues(np.array([32767.0, 32767.0])))[1]) == [1]


def test_a_flag_is_zero_or_one():
    assert [convert(raw, form=Form.FLAG) for raw in (0, 1, 256, -1)] == [0, 1, 1, 1]


def test_text_is_good_only_as_a_product():
    name = Mark(Quality.GOOD, "R-19")
    assert convert(0, name, form=Form.TEXT) == name
    assert convert(0, name).text.startswith("a string where a number belongs")
    assert convert(0, Mark(Quality.GOOD, ""), form=Form.TEXT).quality is Quality.MISSING


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("45.3", 453),
        ("+.5", 5),
        ("- 12", -120),
        ("1e2", 1000),
        *((t, None) for t in ("1,250", "nan", "4 kV", "1_0")),
    ],
)
def test_a_text_is_read_as_a_number_only_where_it_plainly_spells_one(text, number):
    source = NodeSource(device="plc", node="i=1", from_text=True)
    found = convert(math.nan, Mark(Quality.GOOD, text), source=source, scale=10)
    assert found.quality is Quality.BAD if number is None else found == number


def test_a_forced_value_is_no_measurement_and_its_reason_names_it_while_it_is_steady():
    def reason(raw):
        values, marks = conversion.apply(RawValues(np.array([float(raw)]), forced=frozenset({0})))
        assert math.isnan(values[0]) and marks[0].quality is Quality.BAD
        return marks[0].text

    conversion = Conversion([signal(scale=0.1)])
    assert reason(453) == "forced by hand to 45.3 (GoodLocalOverride)"
    assert {reason(raw) for raw in range(20)} == {"forced by hand (GoodLocalOverride)"}
    assert [reason(500) for _ in range(10)][-1] == "forced by hand to 50 (GoodLocalOverride)"
    assert conversion.apply(RawValues(np.array([453.0])))[0] == [45.3]
