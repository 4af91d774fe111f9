import hashlib
from datetime import UTC, datetime

import pytest

from monitor.plant.times import Period
from monitor.rules.reporting.reported import fingerprint, has_fingerprint
from tests.store.test_released import RELEASED, unpacked
from tests.support.command import woolwatch
from tests.support.documents import written

SAID = ["L1", 15, [0.1 + 0.2], ("it's °F", Period(60.0, 120.5), None, datetime(2026, 1, 1, tzinfo=UTC))]


def sha256(text):
    return hashlib.sha256(text.encode()).hexdigest()


def test_the_form_is_the_one_in_the_manual():
    assert fingerprint(SAID) == sha256(
        r"""["L1","1.50000000000e+01",["3.00000000000e-01"],"""
        r"""["it's \u00b0F",["60.000","120.500"],null,"1767225600.000"]]"""
    )


def test_an_earlier_releases_digest_is_known_whatever_our_classes_are_called():
    class Stretch(Period):
        pass

    class Name(str):
        def __repr__(self):
            return "a name"

    stored = sha256("['L1', (Period(start=60.0, end=120.5), None, 0.5)]")
    assert has_fingerprint([Name("L1"), (Stretch(60.0, 120.5), None, 0.5)], stored)
    assert not has_fingerprint(["L1", (Period(60.0, 121.5), None, 0.5)], stored)


@pytest.mark.parametrize("command", ["report", "deviations"])
def test_a_report_filed_by_an_earlier_release_is_amended_only_once_its_figures_change(tmp_path, command):
    config = unpacked(RELEASED / "format-2-reported", tmp_path)

    def is_amendment():
        return "AMENDMENT" in str(written(config, command, "--half", "2026H1", "--draft")[1]["About"])

    assert not is_amendment()
    cause = ("--at", "2026-05-12 20:10", "--cause", "calibration")
    woolwatch("record", "cause", *cause, "--by", "lab", "-c", config)
    assert is_amendment()
