from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.importing.layout.timing import settle_date_order
from monitor.importing.options import DateOrder, FileOptions
from monitor.importing.stamps import StampReader
from monitor.plant.errors import InputError

CHICAGO = ZoneInfo("America/Chicago")
SIX = datetime(2026, 5, 12, 11, tzinfo=UTC).timestamp()


def instant(cell, order=DateOrder.MONTH_FIRST):
    return StampReader(CHICAGO, order).read([cell]).first[0]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-05-12 06:00:00", "2026-05-12T06:00", "2026-05-12T11:00:00Z", "2026-05-12 06:00:00-05:00",
        "2026-05-12T13:00:00.000+0200", "2026-05-12 06:00:00 -05", "2026-05-12 11:00:00 UTC",
        "2026-05-12 06:00:00.0000000", "2026-05-12 06:00:00,000", "2026/05/12 6:00", "5/12/2026 6:00:00 AM",
        "05/12/26 6:00 am", "12-May-26 06:00:00", "12 May 2026 06:00", "May 12, 2026 6:00:00 AM",
        "Tuesday, May 12, 2026 6:00 a.m.", "Tue May 12 06:00:00 CDT 2026", "Tue May 12 07:00:00 EDT 2026",
        "1778583600", "1778583600.0", "1778583600000", "1778583600000000000", "46154.25", "46154,25",
        "20260512T060000", "20260512060000", " 2026-05-12  06:00:00 ", "5/12/2026 6:00:00\u202fAM",
    ],
)  # fmt: skip
def test_each_spelling_is_the_same_instant(cell):
    assert instant(cell) == SIX


@pytest.mark.parametrize(
    ("cell", "hours"), [("5/12/2026 12:00 AM", -6), ("5/12/2026 12:00 PM", 6), ("5/12/2026 24:00", 18)]
)
def test_noon_and_midnight(cell, hours):
    assert instant(cell) == SIX + hours * 3600


def test_fractions_are_kept_to_the_millisecond():
    assert instant("2026-05-12 06:00:00.1234567") == SIX + 0.123


@pytest.mark.parametrize("serial", ["46154.25069", "46154.250694", "46154.250694444447"])
def test_a_rounded_serial_is_the_whole_second(serial):
    assert instant(serial) == SIX + 60


@pytest.mark.parametrize(
    "cell",
    [
        "", "Total", "now", "2026", "06:00:00", "2026-02-30 06:00", "2026-05-12 25:00", "2026-05-12 06:61",
        "1601-01-01 00:00:00", "2026-05-12 06:00 XYZT", "2026-05-12 06:00 or so", "########", "12", "1e999",
        "1.77858E+12",
    ],
)  # fmt: skip
def test_what_is_no_time(cell):
    assert np.isnan(instant(cell))


@pytest.mark.parametrize(
    ("cells", "order"),
    [
        (["12/05/2026 06:00", "13/05/2026 06:00"], DateOrder.DAY_FIRST),
        (["05/12/2026 06:00", "05/13/2026 06:00"], DateOrder.MONTH_FIRST),
        (["12.05.2026 06:00"], DateOrder.DAY_FIRST),
        (["5/12/2026 6:00 AM"], DateOrder.MONTH_FIRST),
        (["01/05/2026 23:59", "02/05/2026 00:00"], DateOrder.DAY_FIRST),
        (["2026-05-12 06:00"], None),
    ],
)
def test_the_order_of_day_and_month_is_worked_out(cells, order):
    assert settle_date_order("f", cells, FileOptions(zone=CHICAGO), continuous=True) is order


@pytest.mark.parametrize(
    ("cells", "zone", "continuous"),
    [
        (["05/12/2026 06:00"], CHICAGO, True),
        (["5/12/2026 6:00 AM"], ZoneInfo("Australia/Sydney"), True),
        (["01/05/2026 23:00", "02/05/2026 08:00"], CHICAGO, False),
        (["26-05-12 06:00"], CHICAGO, True),
    ],
)
def test_dates_that_do_not_show_it_are_refused(cells, zone, continuous):
    with pytest.raises(InputError, match="--date-order"):
        settle_date_order("f", cells, FileOptions(zone=zone), continuous=continuous)
