import pytest

from monitor.store.ledger import FIRST_HASH
from tests.support.command import woolwatch
from tests.support.plants import write_config, write_day_shift


@pytest.fixture
def config(tmp_path):
    config = write_config(tmp_path)
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), "-c", config)
    return config


def problems(config, *options):
    return "\n".join(woolwatch("verify", "--json", "-c", config, *options, code=1).json()["problems"])


@pytest.mark.parametrize("sealed", [False, True])
@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("UPDATE ledger SET author = 'other' WHERE seq = 3", "ledger entry 3 (reading) was edited"),
        ("UPDATE ledger SET body = '{' WHERE seq = 1", "ledger entry 1 (import) was edited"),
        ("DELETE FROM ledger WHERE seq = 4", "ledger entry 4 was removed"),
        ("DELETE FROM ledger WHERE seq = (SELECT max(seq) FROM ledger)", "was removed"),
        (
            "UPDATE ledger SET seq = -seq WHERE seq IN (3, 4); UPDATE ledger SET seq = 7 + seq WHERE seq < 0",
            "entry 3 (reading) was edited, or moved",
        ),
        ("UPDATE scans SET data = x'00'", "scans row 1 (file, 2026-05-12T11:00"),
        ("UPDATE minutes SET start = start + 60", "minutes row 1 (L1, "),
        ("DELETE FROM minutes", "was removed"),
        ("UPDATE layouts SET body = replace(body, 'kV', 'V')", "layouts row 1 was edited"),
        ("DELETE FROM sums WHERE source = 'scans'", "scans row 1 was added, or its digest removed"),
    ],
)
def test_an_edited_removed_or_reordered_row_is_named(config, store, sealed, change, named):
    if sealed:
        woolwatch("seal", "-c", config)
    woolwatch("verify", "-c", config)
    store.database.connection.executescript(change)
    assert named in problems(config)


def test_a_seal_shows_a_chain_and_digests_that_were_made_to_fit(config, store):
    woolwatch("seal", "-c", config)
    store.database.run("UPDATE ledger SET author = 'other' WHERE seq = 3")
    previous = FIRST_HASH
    for row in list(store.ledger.after(0)):
        store.database.run(
            "UPDATE ledger SET hash = ? WHERE seq = ?", previous := row.hash_after(previous), row.seq
        )
    store.database.run("UPDATE scans SET data = x'00'")
    store.database.run("UPDATE sums SET digest = ? WHERE source = 'scans'", store.sums.digest_now("scans", 1))
    assert "was rewritten after the seal" in problems(config)
    assert "blocks under the seal" in problems(config)


def test_a_digest_kept_elsewhere_shows_a_record_that_was_cut_back(config, store):
    digest = woolwatch("seal", "-c", config).out.strip()
    woolwatch("verify", "--seal", digest, "-c", config)
    store.database.connection.executescript(
        "DELETE FROM ledger WHERE kind = 'seal';"
        " UPDATE sqlite_sequence SET seq = seq - 1 WHERE name = 'ledger'"
    )
    assert problems(config, "--seal", digest) == f"no seal has the digest {digest}"


def test_a_backup_restores_the_record_and_the_key_and_keeps_what_it_replaces(config, tmp_path):
    woolwatch("seal", "-c", config)
    shifts, verdict = (woolwatch(command, "--json", "-c", config).json() for command in ("shifts", "verify"))
    woolwatch("backup", tmp_path / "backup", "-c", config)
    (tmp_path / "data" / "woolwatch.db").write_bytes(b"garbage" * 1000)
    (tmp_path / "data" / "keys" / "signing.pem").unlink()
    woolwatch("restore", tmp_path / "backup", "-c", config)
    assert woolwatch("shifts", "--json", "-c", config).json() == shifts
    woolwatch("verify", "--fingerprint", verdict["fingerprint"], "-c", config)
    assert [path.read_bytes()[:7] for path in tmp_path.glob("data/replaced-*/woolwatch.db")] == [b"garbage"]
