from tests.pinned.results import KEPT, as_kept, results


def test_a_messy_record_gives_the_pinned_results(tmp_path):
    """After a deliberate change, `make renew-pinned` writes them anew."""
    found = {group: as_kept(texts) for group, texts in results(tmp_path).items()}
    assert found.keys() == {path.stem for path in KEPT.iterdir()}
    for group, text in found.items():
        assert text == (KEPT / f"{group}.txt").read_text(encoding="utf-8"), group
