import fcntl

import pytest

from monitor.record.running_config import last_good_config
from tests.support.command import woolwatch
from tests.support.timeline import CONFIG

NOTE = ("record", "note", "--text", "the pump was changed", "--by", "operator")


@pytest.mark.parametrize("mistaken", [CONFIG + "[nonsense", CONFIG.replace("line_speed", "line_sped")])
def test_commands_go_by_the_running_config_while_the_file_has_a_mistake(daemon, tmp_path, mistaken):
    daemon.start()
    daemon.run(10)
    daemon.config.write_text(mistaken)
    woolwatch("status", "-c", daemon.config, code=2)  # no daemon holds the folder
    with (tmp_path / "data" / "daemon.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        status = woolwatch("status", "--json", "-c", daemon.config)
        assert "L1.line_speed" in status.json()["signals"]
        assert "plant.toml" in status.err and "the config that the daemon runs on" in status.err
        woolwatch(*NOTE, "-c", daemon.config)
        assert "the pump was changed" in woolwatch("record", "list", "-c", daemon.config).out
        woolwatch("check", "-c", daemon.config, code=2)
        daemon.config.write_text(mistaken.replace('"data"', "data"))
        woolwatch(*NOTE, "-c", daemon.config, code=2)


def test_the_last_good_config_is_found_even_if_the_mistake_hides_the_data_folder(daemon, monkeypatch):
    daemon.load()
    assert last_good_config(daemon.config) is None
    daemon.start()
    daemon.config.write_text(CONFIG + "[nonsense")
    assert last_good_config(daemon.config) == daemon.plant
    daemon.config.write_text(CONFIG.replace('"data"', '"data'))
    assert last_good_config(daemon.config) == daemon.plant
    daemon.config.write_text(CONFIG.replace('"data"', "data"))
    monkeypatch.setenv("STATE_DIRECTORY", str(daemon.plant.site.data_dir))
    assert last_good_config(daemon.config) == daemon.plant
