"""No secret reaches the ledger or an export, wherever in the config it was typed."""

import tomllib
from dataclasses import replace

import pytest

from monitor.config.loader import load_plant
from monitor.parsing.redaction import redacted
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import Gap
from monitor.plant.settings import Route
from monitor.plant.system.secrets import Secret
from monitor.store.codec import encode
from monitor.store.store import Store
from tests.support.command import woolwatch
from tests.support.plants import CONFIG, write_day_shift

HIDDEN = "Zq7xK2vw"


@pytest.mark.parametrize(
    "comment",
    [
        f'# db_password = "{HIDDEN}"',
        f'# url = "https://admin:{HIDDEN}@127.0.0.1:8086"',
        f"# was json://127.0.0.1/{HIDDEN}",
        f"#{HIDDEN}",
        f"# ask the night shift, or try {HIDDEN}",
        "# the password is swordfish",
        "# The token for InfluxDB:\n#   swordfish",
        '# password = """\n# swordfish\n# """',
        'password_file = "plc.password"  # swordfish',
        f'x = ["a#b", # {HIDDEN}\n]',
    ],
)
def test_a_comment_that_may_hold_a_secret_is_left_out(comment):
    kept = redacted(f"{comment}\n{CONFIG}")
    assert HIDDEN not in kept
    assert "swordfish" not in kept
    assert tomllib.loads(kept) == tomllib.loads(f"{comment}\n{CONFIG}")
    assert redacted(kept) == kept


def test_plain_comments_and_strings_stay():
    text = """# Rebuilt on 2026-03-04 at 06:30; see PT-101 (L1).\na = "#token=7"\nb = '''\n# pw: x\n'''\n"""
    assert redacted(text) == text


@pytest.mark.parametrize("key", ["url_env", "url_file", '"url_env"'])
@pytest.mark.parametrize("given", [f"mailtos://ops:{HIDDEN}@127.0.0.1", f"{HIDDEN}9fA=="])
def test_a_secret_in_place_of_its_name_is_neither_stored_nor_shown(tmp_path, key, given):
    (config := tmp_path / "plant.toml").write_text(f'notify.ops = {{ {key} = "{given}" }}\n{CONFIG}')
    plant = load_plant(config)
    with pytest.raises(InputError, match=r"notify\.ops\.url_") as refusal:
        plant.alarms.routes[0].url.reveal()
    checked = woolwatch("check", "-c", config)
    assert "may be the secret itself" in checked.err
    assert HIDDEN not in f"{encode(plant)} {plant} {refusal.value} {checked}"


def test_an_unusual_name_still_works(tmp_path, monkeypatch):
    monkeypatch.setenv("opsUrl", "json://127.0.0.1")
    (config := tmp_path / "plant.toml").write_text(f'notify.ops.url_env = "opsUrl"\n{CONFIG}')
    assert load_plant(config).alarms.routes[0].url.reveal() == "json://127.0.0.1"


def test_an_export_leaves_out_what_an_earlier_release_stored(tmp_path):
    (config := tmp_path / "plant.toml").write_text(CONFIG)
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), "-c", config)
    plant, url = load_plant(config), f"mailtos://ops:{HIDDEN}@127.0.0.1"
    alarms = replace(plant.alarms, routes=(Route(name="ops", url=Secret("notify.ops.url_env", env=url)),))
    with Store(plant.site.data_dir) as store:
        text = f'# api_key = "{HIDDEN}"\nnotify.ops.url_env = "{url}"\n{CONFIG}'
        store.configs.record(replace(plant, alarms=alarms, text=text), store.now())
        at = store.minutes.extent("L1").start
        store.ledger.append(Gap(at=at, end=at + 1, reason=f"the environment variable {url} is not set"))
    woolwatch("export", "--out", out := tmp_path / "out", "-c", config)
    assert not [path for path in out.rglob("*") if path.is_file() and HIDDEN.encode() in path.read_bytes()]
    assert "variable (left out) is not set" in (out / "gaps.csv").read_text()
    woolwatch("verify", out)
    woolwatch("verify", "-c", config)


def test_a_shell_finds_what_systemd_hands_the_service(tmp_path):
    routes = 'notify.a.url_file = "/run/credentials/woolwatch.service/ops"\nnotify.b.url_env = "OPS_URL"\n'
    (config := tmp_path / "plant.toml").write_text(routes + CONFIG)
    credential, variable = (route.url for route in load_plant(config).alarms.routes)
    with pytest.raises(InputError, match="run this with sudo"):
        credential.reveal()
    (tmp_path / "credentials").mkdir()
    (tmp_path / "credentials/ops").write_text("json://127.0.0.1/a\n")
    (tmp_path / "environment").write_text('# the routes\nOPS_URL="json://127.0.0.1/b?x=1"\n')
    assert (credential.reveal(), variable.reveal()) == ("json://127.0.0.1/a", "json://127.0.0.1/b?x=1")
