import pytest

from monitor.compliance.standing import standing, standing_document
from monitor.plant.errors import InputError
from tests.support.clock import ZONE
from tests.support.plants import CONFIG
from tests.support.record import during


def lines(record, half=None):
    return standing_document(standing(record, half), ZONE)["lines"]


@pytest.mark.parametrize(("outside", "unread", "full"), [(4, 24, False), (5, 0, True), (0, 25, True)])
def test_the_full_report_is_owed_from_one_percent_of_exceedance_or_five_of_downtime(
    record, outside, unread, full
):
    record.file_test()
    stop, dead_speed = during(500, 600, line_speed=0), during(200, 300, line_speed=None)
    record.run(0, 600, stop, dead_speed, during(10, 10 + outside, drop=4), during(50, 50 + unread, drop=None))
    [line] = lines(record)
    assert (line["line"], line["rule"], line["full_report"]) == ("L1", "nsps-ppp", full)
    shares = (line["operating_hours"], line["exceedance_percent"], line["downtime_percent"])
    assert shares == pytest.approx((500 / 60, outside / 5, unread / 5))


def test_a_line_that_owes_no_report_is_listed_all_the_same(record):
    record.configure(CONFIG.replace('"kansas", "nsps-ppp"', '"kansas"'))
    record.run(0, 60)
    [line] = lines(record)
    assert (line["rule"], line["operating_hours"], line["full_report"]) == (None, 1, False)


def test_a_half_year_without_a_record_has_no_shares_and_one_to_come_is_refused(record):
    record.run(0, 60)
    [line] = lines(record, "2025H2")
    assert (line["operating_hours"], line["exceedance_percent"]) == (0, None)
    with pytest.raises(InputError, match="2026H2 has not begun"):
        lines(record, "2026H2")
