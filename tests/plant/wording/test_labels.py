import pytest

from monitor.plant.wording.labels import label, label_in_line, own_label
from tests.support.plants import CONFIG


@pytest.mark.parametrize(
    ("id", "words"),
    [
        ("L1", ("L1", "L1", "L1")),
        ("L1.esp", ("L1 ESP", "ESP", "ESP")),
        ("L1.esp.water_flow", ("L1 ESP water flow", "ESP water flow", "Water flow")),
        ("L1.voc_level_4h", ("L1 VOC level, 4 h average", *["VOC level, 4 h average"] * 2)),
        ("gone.tank.ph", ("gone tank pH", "Tank pH", "pH")),
    ],
)
def test_an_id_without_a_label_is_put_in_words(record, id, words):
    assert tuple(how(record.plant, id) for how in (label, label_in_line, own_label)) == words


def test_the_configs_label_goes_first(record):
    record.configure(CONFIG.replace("pressure_drop = {", 'pressure_drop = { label = "PDT-204",'))
    assert label(record.plant, "L1.scrubber.pressure_drop") == "L1 scrubber PDT-204"
