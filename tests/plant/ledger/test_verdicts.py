import pytest

from monitor.plant.ledger.entries import Calibration
from monitor.plant.ledger.verdicts import passed

PASSED = [
    "", "Pass", "P", "OK.", "within tolerance", "Passed, no adjustment needed", "zero and span ok", "Done",
    "As found: pass. As left: pass",
]  # fmt: skip
ONCE_PASSED = [
    "New transmitter", "read 2 % high, adjusted", "failed, adjusted, passed", "ok, drift 0.3 %",
    "zero ok, span 15 % error", "postponed, calibrated next month", "ok last year", "pass mark missed",
    "zero ok, span",
]  # fmt: skip
FAILED = [
    "F", "FAILED - zero drift 12 %", "Did not pass", "didn't pass", "no good", "not within tolerance", "NOK",
    "span out of spec", "out-of-tolerance, transmitter ordered", "zero ok, span failed", "failed, replaced",
    "non-pass", "less than satisfactory", "adjusted without success", "nonconforming",
]  # fmt: skip
UNCLEAR = [
    "drift 12 %", "zero failed, span passed", "transmitter dead", "calibrated, reads 15 % high", "ok?",
    "could not be calibrated", "new transmitter ordered", "zero ok but span drifts", "nicht bestanden",
    "un-calibrated", "new one coming", "did not fail", "not out of tolerance", "failure: none", "pass/fail",
]  # fmt: skip


@pytest.mark.parametrize(
    ("results", "verdict"), [(PASSED, True), (FAILED, False), (UNCLEAR + ONCE_PASSED, None)]
)
def test_words_give_a_verdict_only_where_they_are_plain(results, verdict):
    assert {words: passed(words) for words in results} == dict.fromkeys(results, verdict)


def test_a_stored_result_that_is_unclear_fails_if_it_speaks_of_trouble():
    failed = [
        Calibration(at=0, signal="", result=words).failed for words in ("transmitter dead", "see sheet 4")
    ]
    assert failed == [True, False]


def test_an_outcome_that_was_given_goes_before_the_words_and_is_shown_with_them():
    one = Calibration(at=0, signal="", result="drift 12 %", passed=False)
    assert (one.failed, one.finding) == (True, "Failed; drift 12 %")


@pytest.mark.parametrize("words", PASSED + ONCE_PASSED)
def test_a_stored_pass_stays_one_and_is_questioned_unless_its_words_are_plain(words):
    one = Calibration(at=0, signal="", result=words)
    assert (one.failed, one.finding, one.questioned) == (False, words, words in ONCE_PASSED)
