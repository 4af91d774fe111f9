import io

from monitor.changes.accounts import find_account, password_matches
from tests.support.command import woolwatch
from tests.support.plants import write_config
from tests.support.record import record_in


def test_an_account_is_added_changed_and_removed(tmp_path, store, monkeypatch):
    config = write_config(tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO("short\na long enough password\n"))
    assert "too short" in woolwatch("user", "add", "lab", "-c", config, code=2).err
    woolwatch("user", "add", "lab", "-c", config)
    assert password_matches(find_account(record_in(store), "Lab"), "a long enough password")
    woolwatch("user", "role", "lab", "viewer", "-c", config)
    assert woolwatch("user", "list", "--json", "-c", config).json() == [{"name": "lab", "role": "viewer"}]
    woolwatch("user", "remove", "lab", "-c", config)
    assert find_account(record_in(store), "lab") is None
