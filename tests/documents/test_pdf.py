"""The other tests read PDFs with a small reader of our own. Here poppler reads each kind of document too."""

import pytest

from tests.support.command import woolwatch
from tests.support.documents import furnace_plant, messy_plant, mineral_wool_plant
from tests.support.pdf import pdf_text, poppler_text

pytestmark = pytest.mark.system


@pytest.mark.parametrize("plant", [messy_plant, mineral_wool_plant, furnace_plant])
def test_poppler_finds_the_same_words_in_every_document(tmp_path, plant):
    config = plant(tmp_path)
    for report in ("report --half 2026H1", "deviations --year 2026 --draft", "inventory --year 2026 --draft"):
        woolwatch(*report.split(), "--out", tmp_path / f"{report.split()[0]}.pdf", "-c", config)
    woolwatch("export", "--out", tmp_path / "out", "--from", "2026-02-01", "--to", "2026-05-31", "-c", config)
    documents = list(tmp_path.rglob("*.pdf"))
    assert len(documents) >= 4
    for document in documents:
        assert pdf_text(document).split() == poppler_text(document, "-raw").split(), document.name
