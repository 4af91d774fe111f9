import re
from pathlib import Path

import yaml

DEPLOY = Path(__file__).parents[2] / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def test_images_are_pinned_to_a_release():
    images = [service["image"] for service in SERVICES.values() if "image" in service]
    images += re.findall(r"^FROM (\S+)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)
    assert [bool(re.search(r":\d+\.\d+\.\d+", image)) for image in images] == [True] * 3


def test_ports_are_on_loopback():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert [port.split(":")[0] for port in ports] == ["127.0.0.1"] * 2


def test_no_secret_has_a_default():
    settings = [item for service in SERVICES.values() for item in service["environment"].items()]
    secrets = [value for name, value in settings if re.search("PASSWORD|TOKEN", name)]
    required = {re.fullmatch(r"(?:\$\{\w+:-)?\$\{(\w+):(?:\?[^}]*|-)\}\}?", secret)[1] for secret in secrets}
    example = dict(re.findall(r"^(\w+)=(.*)", (DEPLOY / "env.example").read_text(), re.MULTILINE))
    assert required <= example.keys()
    assert set(example.values()) == {""}


def test_each_variable_is_in_the_example():
    used = set(re.findall(r"\$\{(\w+)", (DEPLOY / "compose.yaml").read_text()))
    assert used == set(re.findall(r"^(\w+)=", (DEPLOY / "env.example").read_text(), re.MULTILINE))


def test_grafana_finds_its_dashboards_and_settings():
    grafana, provisioning = SERVICES["grafana"], DEPLOY / "grafana/provisioning"
    mounted = {inside: DEPLOY / outside for outside, inside, *_ in (v.split(":") for v in grafana["volumes"])}
    (provider,) = yaml.safe_load((provisioning / "dashboards/woolwatch.yaml").read_text())["providers"]
    assert (mounted[provider["options"]["path"]] / "overview.json").exists()
    wanted = re.findall(r"\$(\w+)", (provisioning / "datasources/woolwatch.yaml").read_text())
    assert wanted
    assert set(wanted) <= grafana["environment"].keys()
