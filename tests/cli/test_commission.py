import io
import struct
import threading
import tomllib

import pytest

from tests.support.command import woolwatch
from tests.support.needs import free_port
from tests.support.node_opcua import NodeOpcUa, node

SITE = """
[site]
name = "Simulated Insulation"
timezone = "America/Chicago"
data_dir = "data"

[products.R-19]
code = 19
ap42_class = "R-19"
loi = "5 %"
"""
MODBUS = """
[devices.plc]
protocol = "modbus-tcp"
host = "127.0.0.1"
port = {port}
timeout = "10 s"
{device}

[lines.L1]
process = "rotary-spin"
rules = ["kansas", "nsps-ppp"]

[lines.L1.signals]
product = {{ device = "plc", holding = 0, type = "uint16" }}
line_speed = {{ device = "plc", register = 40011, type = "float32", unit = "ft/min" }}
mat_width = {{ value = 8, unit = "ft" }}
mat_weight = {{ device = "plc", input = 0, type = "int16", scale = 0.001, unit = "lb/ft2" }}
binder_rate = {{ unit = "lb/h" }}

[lines.L1.extra]
{extra}
"""
OPCUA = """
[devices.plc]
protocol = "opcua"
url = "{url}"
timeout = "10 s"
username = "edge"
password_file = "password"

[lines.L1]
process = "rotary-spin"

[lines.L1.signals]
line_speed = {{ device = "plc", node = "{speed}", unit = "ft/min" }}

[lines.L1.extra]
"""
ODD_NAME = 'Oven "A"\\zone;1=Ü'


def modbus_config(folder, port, extra="", device=""):
    path = folder / "plant.toml"
    path.write_text(SITE + MODBUS.format(port=port, extra=extra, device=device))
    return path


def probed(config, code=0):
    return woolwatch("check", "--probe", "--json", "-c", config, code=code).json()["signals"]


@pytest.fixture
def plc(modbus_server):
    with modbus_server(size=100) as server:
        server.put("holding", 0, 19)
        server.set("holding", 10, ">f", 100)
        server.put("input", 0, 300)
        yield server


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    tags = {"L1.Speed": 100.0, "L1.MatWeight": 0.3, "Zones": [410, 420], ODD_NAME: "line\none"}
    with NodeOpcUa(tmp_path_factory.mktemp("node-opcua")) as process:
        yield process.start(tags, modes=["SignAndEncrypt"], anonymous=False, users={"edge": "secret"})


@pytest.fixture
def secured(server, tmp_path):
    (tmp_path / "password").write_text("secret\n")
    path = tmp_path / "plant.toml"
    path.write_text(SITE + OPCUA.format(url=server.url, speed=node("L1.Speed")))
    return path


def test_check_validates_and_warns_without_touching_a_plc_or_the_disk(plc, tmp_path):
    config = modbus_config(tmp_path, plc.port, '[lines.L1.controls.scrubber]\nkind = "wet-scrubber"')
    outcome = woolwatch("check", "-c", config)
    document = woolwatch("check", "--json", "-c", config).json()
    assert "is valid: 1 line, 1 device, 5 signals" in outcome.out
    assert "L1.scrubber.pressure_drop" in outcome.err
    assert all(warning in outcome.err for warning in document["warnings"])
    assert document["signals"]["L1.line_speed"]["value"] is None
    assert document["signals"]["L1.mat_width"]["value"] == 8
    assert plc.functions() == set()
    assert list(tmp_path.iterdir()) == [config]


def test_a_value_that_runs_past_the_last_address_is_refused_at_load(tmp_path):
    config = modbus_config(
        tmp_path, 502, 'top = { device = "plc", holding = 65535, type = "float32", unit = "kV" }'
    )
    assert "lines.L1.extra.top" in woolwatch("check", "-c", config, code=2).err


def test_units_on_one_serial_port_must_agree_on_its_settings(tmp_path):
    unit = '[devices.{}]\nprotocol = "modbus-rtu"\nserial_port = "bus.tty"\nbaudrate = {}\n'
    config = modbus_config(tmp_path, 502, unit.format("a", 9600) + unit.format("b", 19200))
    assert "devices.b.baudrate: a is on the same serial port" in woolwatch("check", "-c", config, code=2).err


def test_a_raw_range_is_mapped_onto_the_signal_range(plc, tmp_path):
    plc.put("holding", 30, 13824)
    counts = 'holding = 30, type = "int16", raw_range = [0, 27648], range = [0, 80], unit = "kV"'
    assert (
        probed(modbus_config(tmp_path, plc.port, f'v = {{ device = "plc", {counts} }}'))["L1.v"]["value"]
        == 40
    )


def test_a_probe_shows_raw_values_values_and_the_pull_rate_they_give(plc, tmp_path):
    config = modbus_config(tmp_path, plc.port)
    signals = probed(config)
    assert signals["L1.mat_weight"] == {
        "raw": 300, "value": 0.3, "unit": "lb/ft2", "quality": "good", "reason": None, "hint": None,
    }  # fmt: skip
    assert signals["L1.product"]["value"] == "R-19"
    # 100 ft/min × 8 ft × 0.3 lb/ft2 is 7.2 ton/h, of which 5 % is binder.
    assert signals["L1.pull_rate"]["value"] == pytest.approx(6.84)
    assert "6.84" in woolwatch("check", "--probe", "-c", config).out
    assert list(tmp_path.iterdir()) == [config]


def test_a_probe_exits_1_for_a_bad_signal_and_shows_the_rest(plc, tmp_path):
    plc.set("holding", 20, ">f", float("nan"))
    extra = """
        unmapped = { device = "plc", holding = 104, type = "int16", unit = "degF" }
        broken = { device = "plc", holding = 20, type = "float32", unit = "kV" }
    """
    signals = probed(modbus_config(tmp_path, plc.port, extra), code=1)
    assert "illegal data address" in signals["L1.unmapped"]["reason"]
    assert [signals["L1.broken"][key] for key in ("raw", "value", "quality")] == ["nan", None, "bad"]
    assert signals["L1.pull_rate"]["quality"] == "good"


def test_a_probe_of_a_dead_device_gives_no_pull_rate(tmp_path):
    config = modbus_config(tmp_path, free_port())
    assert probed(config, code=1)["L1.pull_rate"]["value"] is None
    assert "connection refused" in woolwatch("check", "--probe", "-c", config, code=1).out


@pytest.mark.parametrize(
    ("address", "wire", "hint"),
    [
        (10, "CDAB", 'order = "CDAB" gives 100.3 ft/min'),
        (10, "DCBA", 'order = "DCBA" gives 100.3 ft/min'),
        (11, "ABCD", "holding = 11 (register 40012) gives 100.3 ft/min"),
        (9, "ABCD", "holding = 9 (register 40010) gives 100.3 ft/min"),
    ],
)
def test_a_probe_names_the_byte_order_or_address_that_makes_a_value_plausible(
    plc, tmp_path, address, wire, hint
):
    packed = struct.pack(">f", 100.3)
    plc.put("holding", 9, 0, 0, 0, 0)
    plc.set("holding", address, "4s", bytes(packed["ABCD".index(letter)] for letter in wire))
    assert hint in probed(modbus_config(tmp_path, plc.port))["L1.line_speed"]["hint"]


def test_a_probe_hints_at_the_product_code_next_door(plc, tmp_path):
    plc.put("holding", 0, 7, 19)
    hint = probed(modbus_config(tmp_path, plc.port))["L1.product"]["hint"]
    assert hint == "no product in the config has this code or name; holding = 1 (register 40002) gives 19"


def test_a_probe_sees_a_manuals_register_number_given_as_an_address(plc, tmp_path):
    config = modbus_config(tmp_path, plc.port)
    config.write_text(config.read_text().replace("register = 40011", "holding = 40011"))
    assert probed(config, code=1)["L1.line_speed"]["hint"] == "holding = 10 (register 40011) gives 100 ft/min"


def test_a_probe_waits_for_the_heartbeat_to_move(plc, tmp_path):
    beat = 'heartbeat = { holding = 50, type = "uint16" }\nheartbeat_timeout = "1 s"'
    config = modbus_config(tmp_path, plc.port, device=f'scan = "0.2 s"\n{beat}')
    assert probed(config, code=1)["L1.line_speed"]["quality"] == "stale"

    def run_program():
        for count in range(1, 65536):
            plc.put("holding", 50, count)
            if stop.wait(0.05):
                return

    stop, program = threading.Event(), threading.Thread(target=run_program)
    program.start()
    try:
        assert probed(config)["L1.line_speed"]["value"] == 100
    finally:
        stop.set()
        program.join()


def test_browse_shows_registers_in_each_decoding(plc, tmp_path):
    config = modbus_config(tmp_path, plc.port)
    plc.put("holding", 98, 0, 0x42C8)
    rows = woolwatch("browse", "plc", "--register", 40099, "--count", 3, "--json", "-c", config).json()
    assert [(row["address"], row["raw"]) for row in rows] == [(98, 0), (99, 0x42C8), (100, None)]
    assert rows[0]["decodings"]["float32"]["CDAB"] == 100
    assert rows[0]["decodings"]["uint32"]["ABCD"] == 0x42C8
    assert rows[1]["decodings"]["float32"]["ABCD"] is None
    assert "illegal data address" in rows[2]["reason"]
    [line] = (line for line in woolwatch("browse", "plc", "-c", config).out.splitlines() if "40011" in line)
    assert line.split()[:3] == ["10", "40011", "0x42C8"] and "100" in line.split()
    assert plc.functions() == {3}


def test_browse_shows_bits(plc, tmp_path):
    plc.put("coil", 3, 1)
    config = modbus_config(tmp_path, plc.port)
    rows = woolwatch("browse", "plc", "--coil", 2, "--count", 3, "--json", "-c", config).json()
    assert [row["raw"] for row in rows] == [0, 1, 0]


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("browse plx", 2, "did you mean plc?"),
        ("browse plc --register 20001", 2, "not as manuals print them"),
        ("browse plc --holding 0 --coil 0", 2, "only one of"),
        ("browse plc --type flaot32", 2, "did you mean float32?"),
        ("browse plc --match speed", 2, "is a Modbus device"),
        ("browse plc --count 5000", 2, "at most 2000"),
        ("trust plc", 2, "uses no certificates"),
        ("browse plc", 1, "connection refused"),
    ],
)
def test_what_cannot_be_done_is_said_plainly(tmp_path, arguments, code, message):
    assert message in woolwatch(*arguments.split(), "-c", modbus_config(tmp_path, free_port()), code=code).err


@pytest.mark.system
def test_a_refused_server_is_trusted_by_the_command_that_the_refusal_gives(server, secured):
    reason = probed(secured, code=1)["L1.line_speed"]["reason"]
    command = reason.partition("run: woolwatch ")[2].split()
    assert command == ["trust", "plc", "--fingerprint", server.fingerprint()]
    assert "does not have" in woolwatch("trust", "plc", "--fingerprint", "AB:CD", "-c", secured, code=1).err
    assert "not trusted" in woolwatch("browse", "plc", "-c", secured, code=1).err
    woolwatch(*command, "-c", secured)
    assert probed(secured)["L1.line_speed"]["value"] == 100


@pytest.mark.system
def test_trust_shows_the_fingerprint_and_asks(server, secured, monkeypatch):
    for answer, code in (("", 1), ("n\n", 1), ("y\n", 0)):
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        assert server.fingerprint() in woolwatch("trust", "plc", "-c", secured, code=code).out
    assert "already trusted" in woolwatch("trust", "plc", "-c", secured).out


@pytest.mark.system
def test_browsed_lines_can_be_pasted_into_the_config(server, secured):
    woolwatch("trust", "plc", "--yes", "-c", secured)
    lines = woolwatch("browse", "plc", "-c", secured).out
    assert {entry["node"] for entry in tomllib.loads(lines).values()} == {
        node(name) for name in ("L1.Speed", "L1.MatWeight", "Zones", ODD_NAME)
    }
    secured.write_text(secured.read_text() + lines)
    signals = probed(secured, code=1)
    assert (signals["L1.l1_mat_weight"]["value"], signals["L1.zones"]["value"]) == (0.3, 410)
    assert signals["L1.oven_a_zone_1"]["raw"] == "line\none"


@pytest.mark.system
def test_browse_can_be_narrowed(server, secured):
    def paths(*options):
        return [each["path"] for each in woolwatch("browse", "plc", *options, "--json", "-c", secured).json()]

    woolwatch("trust", "plc", "--yes", "-c", secured)
    assert paths("--match", "weight") == ["PLC/L1.MatWeight"]
    assert paths("--node", node("Zones")) == ["Zones"]
    assert len(paths("--count", 2)) == 2
    assert "no node" in woolwatch("browse", "plc", "--node", node("Nothing"), "-c", secured, code=2).err


@pytest.mark.parametrize(
    ("form", "value"),
    [("--type float32 --order CDAB", 100), ("--type mod10000", 17_096), ("--type uint16", 0)],
)
def test_browsed_modbus_lines_can_be_pasted_into_the_config(plc, tmp_path, form, value):
    plc.put("holding", 60, 0, 0x42C8 if "float" in form else 7096)
    plc.put("holding", 60, int("mod" in form))
    config = modbus_config(tmp_path, plc.port)
    lines = woolwatch(
        "browse", "plc", "--holding", 60, "--count", 4, "--lines", *form.split(), "-c", config
    ).out
    assert probed(modbus_config(tmp_path, plc.port, lines))["L1.holding_60"]["value"] == value


def test_a_number_in_a_modbus_string_is_scaled_like_any_other(plc, tmp_path):
    plc.set("holding", 70, "6s", b" 453")
    keys = 'holding = 70, type = "string", length = 3, from_text = true, scale = 0.1, unit = "kV"'
    assert (
        probed(modbus_config(tmp_path, plc.port, f'v = {{ device = "plc", {keys} }}'))["L1.v"]["value"]
        == 45.3
    )


@pytest.mark.system
def test_a_backup_server_is_trusted_and_probed_in_its_own_right(server, secured):
    secured.write_text(
        secured.read_text().replace(
            "timeout =", f'backup_url = "opc.tcp://127.0.0.1:{free_port()}"\ntimeout ='
        )
    )
    woolwatch("trust", "plc", "--yes", "-c", secured)
    assert "connection refused" in woolwatch("trust", "plc", "--backup", "-c", secured, code=1).err
    document = woolwatch("check", "--probe", "--json", "-c", secured).json()
    assert document["devices"]["plc"]["notice"].startswith("backup_url: ")
