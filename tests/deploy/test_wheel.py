"""What a build holds."""

import subprocess
import tarfile
import zipfile

import pytest

from tests.support.command import woolwatch
from tests.support.installing import CHECKOUT, build, copy_of_checkout
from tests.support.needs import lacking, program

LEFT_BY_DEPLOYING = (
    "deploy/.env",
    "deploy/wheels/numpy-2.0-py3-none-any.whl",
    "deploy/grafana/dashboards/ours.json",
    "deploy/compose.override.yaml",
    "config/data/woolwatch.db",
    "config/influx.token",
    "config/our-plant.toml",
    "systemd/drop-ins/ours.conf",
    "monitor/data/keys/signing.pem",
    "plant.toml",
    "secrets/ops.url",
)
PLACES = ("monitor", "config", "deploy", "systemd")


def committed():
    command = [program("git", "git"), "ls-files", *PLACES]
    listed = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
    return set(listed.stdout.split()) or lacking("needs a git checkout")


@pytest.mark.system
def test_a_build_holds_all_that_is_committed_and_nothing_that_deploying_left(tmp_path):
    source = copy_of_checkout(tmp_path / "source")
    for name in LEFT_BY_DEPLOYING:
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_text("ours alone")
    with zipfile.ZipFile(build(source, tmp_path / "out", "--wheel", "--sdist")) as wheel:
        in_wheel = {name.removeprefix("monitor/shipped/") for name in wheel.namelist()}
    with tarfile.open(next(tmp_path.glob("out/*.tar.gz"))) as sdist:
        in_sdist = {name.partition("/")[2] for name in sdist.getnames()}
    for names in (in_wheel, in_sdist):
        assert committed() - names == set()
        assert names.isdisjoint(LEFT_BY_DEPLOYING)


@pytest.mark.system
def test_init_in_a_checkout_hands_out_the_same(tmp_path):
    woolwatch("init", tmp_path)
    written = {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*") if path.is_file()}
    assert written == {
        name.removeprefix("config/") for name in committed() if not name.startswith("monitor/")
    }


def test_docker_is_sent_the_wheels_alone():
    rules = (CHECKOUT / "deploy/.dockerignore").read_text().splitlines()
    assert [rule for rule in rules if not rule.startswith("#")] == ["*", "!wheels/*.whl"]
