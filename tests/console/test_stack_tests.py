import pytest

from monitor.rules.stack_test import FiledTest
from tests.support.console import beside, log_in, submit, upload, words
from tests.support.stack_tests import PARAMETERS, runs, write_stack_test


def typed_test(**changes):
    """The test of `support.stack_tests`, as it would be typed."""
    form = {"line": "L1", "product": "Duct board"}
    for number, hour in enumerate((8, 11, 14), 1):
        run = {
            "start": f"2026-04-14 {hour:02}:00", "end": f"{hour + 2}:00", "loi": "16", "binder_rate": "1600",
            "stacks[1].sample_volume": "95", "stacks[1].flow": "70000 dscfm",
            "stacks[1].organic": "0.0252", "stacks[1].filterable": "0.0336",
            **{f"parameters.{name}": ", ".join(map(str, values)) for name, values in PARAMETERS.items()},
        }  # fmt: skip
        for pull, clock in enumerate((f"{hour:02}:15", f"{hour + 1:02}:00", f"{hour + 1:02}:45"), 1):
            mat = {"at": clock, "line_speed": "62.5", "mat_weight": "0.4"}
            run |= {f"pulls[{pull}].{name}": text for name, text in mat.items()}
        form |= {f"runs[{number}].{name}": text for name, text in run.items()}
    return form | changes


@pytest.mark.slow
async def test_a_typed_test_is_shown_beside_todays_bands_and_then_filed(console, record, store):
    record.file_test(runs("2026-03-10", parameters=PARAMETERS | {"scrubber.pressure_drop": [10] * 5}))
    shown = await console.post("/stack-tests/new", data=typed_test(csrf=await log_in(console, "engineer")))
    page = await words(shown)
    assert "VOC 3.00 lb/ton 5 lb/ton Complies" in page
    assert "5.25 to 11.05 inH₂O 7 to 13 inH₂O" in page
    assert len(store.ledger.current(FiledTest)) == 1

    assert "Filed as entry" in await words(await submit(console, shown, "/stack-tests/file"))
    entry = store.ledger.current(FiledTest)[-1]
    assert (entry.author, entry.fact.levels) == ("engineer", pytest.approx({"voc": 3 / 2000, "pm": 7 / 2000}))


async def test_each_mistake_stands_beside_its_field(console):
    wrong = {"runs[2].stacks[1].flow": "70000 degF", "runs[3].start": "", "runs[1].pulls[2].at": "soon"}
    page = await console.post(
        "/stack-tests/new", data=typed_test(csrf=await log_in(console, "engineer"), **wrong)
    )
    assert page.status == 400
    assert all([await beside(page, name) for name in wrong])
    assert await beside(page, "runs[1].stacks[1].flow") is None
    assert 'value="70000 degF"' in await page.text()


async def test_the_form_grows_and_keeps_what_was_typed(console):
    form = typed_test(csrf=await log_in(console, "engineer"), more="runs")
    page = await (await console.post("/stack-tests/new", data=form)).text()
    assert ('name="runs[4].start"' in page, 'value="2026-04-14 14:00"' in page) == (True, True)


@pytest.mark.slow
async def test_an_uploaded_test_that_is_not_valid_is_shown_and_cannot_be_filed(console, store, tmp_path):
    token = await log_in(console, "engineer")
    short = write_stack_test(tmp_path / "test.toml", runs(volume="40 dscf")).read_bytes()
    shown = await upload(console, "/stack-tests/upload", "test.toml", short, csrf=token)
    assert "The test is not valid" in await words(shown)
    assert "It was not filed" in await words(await submit(console, shown, "/stack-tests/file"))
    assert store.ledger.current(FiledTest) == []

    broken = await upload(console, "/stack-tests/upload", "test.toml", b"line = L1", csrf=token)
    assert "text goes in quotes" in await beside(broken, "file")
    assert str(tmp_path) not in await broken.text()
