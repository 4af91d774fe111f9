"""Against InfluxDB 1.6, and against the answers that the manuals of versions 2 and 3 describe."""

import json
import subprocess
import time
from types import SimpleNamespace

import pytest

from monitor.plant.clock import Clock
from monitor.plant.settings import Destination
from monitor.plant.system.secrets import Secret
from monitor.plant.times import Period
from monitor.publish.influx.answers import Unavailable
from monitor.publish.influx.server import Server
from tests.support.influxdb import InfluxDB
from tests.support.needs import program

LINES = [f"m,site=A value={number}.5 {number}000" for number in range(100)]


def connect(peer, **settings):
    refusals = []
    destination = Destination(**{"name": "test", "url": peer.url, "api": "v1"} | settings)
    plant = SimpleNamespace(site=SimpleNamespace(name="A", simulated=False), influxdb=[destination])
    return Server(plant, destination, Clock(), refusals.append), refusals


def count(influxdb):
    return sum(row["count"] for row in influxdb.query("SELECT count(value) FROM m"))


def secret(tmp_path, text):
    (tmp_path / "secret").write_text(text)
    return Secret("influxdb.token_file", file=tmp_path / "secret")


@pytest.mark.system
def test_a_type_conflict_is_counted_and_the_rest_is_kept(influxdb):
    server, refusals = connect(influxdb)
    influxdb.write('other value="text" 1')
    server.write([*LINES, "other value=1.5 2000", "other value=2.5 3000"])
    assert count(influxdb) == 100
    assert [(refusal.points, refusal.period) for refusal in refusals] == [(2, Period(0, 99.001))]
    assert "field type conflict" in refusals[0].reason


@pytest.mark.system
def test_points_beyond_retention_are_counted(influxdb):
    influxdb.query("CREATE RETENTION POLICY brief ON woolwatch DURATION 1h REPLICATION 1")
    server, refusals = connect(influxdb, bucket="woolwatch/brief")
    server.write([*LINES, f"m value=1 {time.time():.0f}000"])
    assert [refusal.points for refusal in refusals] == [100]
    assert len(influxdb.query("SELECT * FROM brief.m")) == 1


@pytest.mark.parametrize("settings", [{"bucket": "absent"}, {"api": "v2"}])
@pytest.mark.system
def test_a_missing_database_or_api_refuses_nothing_and_says_what_to_do(influxdb, settings):
    server, refusals = connect(influxdb, **settings)
    with pytest.raises(Unavailable, match=r'HTTP 404.*create the bucket or database.*api = "v1"'):
        server.write(LINES)
    assert refusals == []


@pytest.mark.system
def test_a_batch_that_is_too_large_is_split(tmp_path):
    with InfluxDB(tmp_path, "max-body-size = 300") as influxdb:
        influxdb.table()
        server, refusals = connect(influxdb)
        server.write(LINES)
        assert (count(influxdb), refusals) == (100, [])


@pytest.mark.parametrize("api", ["v1", "v2"])
@pytest.mark.system
def test_erasing_takes_just_that_site_and_period(influxdb, api):
    influxdb.write("\n".join([*LINES, *(line.replace("=A", r"=B'\ OR\ 1") for line in LINES)]))
    server, _ = connect(influxdb, api=api)
    assert server.erase("m", {"site": "B' OR 1"}, Period(10, 30))
    assert [row["count"] for row in influxdb.query("SELECT count(value) FROM m GROUP BY site")] == [100, 80]


@pytest.mark.system
def test_tls_with_a_private_ca_and_a_password(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "ca.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = [program("openssl", "openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    http = "auth-enabled = true\nhttps-enabled = true\n"
    http += f'https-certificate = "{certificate}"\nhttps-private-key = "{key}"'
    with InfluxDB(tmp_path / "influxdb", http, ca=certificate) as influxdb:
        influxdb.query("CREATE USER plant WITH PASSWORD 'right: ü' WITH ALL PRIVILEGES")
        influxdb.login = {"u": "plant", "p": "right: ü"}
        influxdb.table()
        login = {"username": "plant", "password": secret(tmp_path, "wrong")}
        with pytest.raises(Unavailable, match=r"CERTIFICATE_VERIFY_FAILED.*ca_file"):
            connect(influxdb, **login)[0].write(LINES)
        with pytest.raises(Unavailable):
            connect(influxdb, url=influxdb.url.replace("https", "http"))[0].write(LINES)
        server, refusals = connect(influxdb, ca_file=certificate, **login)
        with pytest.raises(Unavailable, match="HTTP 401"):
            server.write(LINES)
        secret(tmp_path, "right: ü\n")
        server.write(LINES)
        assert (count(influxdb), refusals) == (100, [])


def test_version_2_gets_its_token_org_bucket_and_gzip(scripted, tmp_path):
    server, _ = connect(scripted, api="v2", org="a & b", bucket="c/d", token=secret(tmp_path, "abc==\r\n"))
    server.write(LINES)
    assert server.erase("minute", {"site": 'The "A" plant'}, Period(0, 60))
    write, delete = scripted.requests
    assert (write.path, write.query) == (
        "/api/v2/write",
        {"org": "a & b", "bucket": "c/d", "precision": "ms"},
    )
    assert (write.headers["Authorization"], write.headers["Content-Encoding"]) == ("Token abc==", "gzip")
    assert write.body.split("\n") == LINES
    assert (delete.path, delete.query) == ("/api/v2/delete", {"org": "a & b", "bucket": "c/d"})
    assert json.loads(delete.body) == {
        "start": "1970-01-01T00:00:00+00:00",
        "stop": "1970-01-01T00:00:59.999500+00:00",
        "predicate": r'_measurement="minute" AND site="The \"A\" plant"',
    }


@pytest.mark.parametrize(
    "answer",
    [
        (400, {"code": "invalid", "message": "Please provide either orgID or org"}),
        (401, {"code": "unauthorized", "message": "unauthorized access"}),
        (403, {"code": "forbidden", "message": "insufficient permissions for write"}),
        (404, {"code": "not found", "message": 'bucket "woolwatch" not found'}),
        (429, "", ("Retry-After", "30")),
        (500, {"code": "internal error", "message": "unexpected error writing points to database"}),
        (503, "<html>down</html>", ("Retry-After", "Fri, 31 Dec 1999 23:59:59 GMT")),
        (200, "<html>a proxy's login page</html>"),
        (307, "", ("Location", "/elsewhere")),
    ],
    ids=lambda answer: str(answer[0]),
)
def test_an_answer_that_is_not_about_the_points_keeps_them(scripted, answer):
    scripted.answer = lambda request: answer
    server, refusals = connect(scripted, api="v2")
    with pytest.raises(Unavailable, match=f"HTTP {answer[0]}"):
        server.write(LINES)
    assert (sum(LINES[0] in request.body for request in scripted.requests), refusals) == (1, [])


@pytest.mark.parametrize(
    "answer",
    [
        (422, {"message": "failure writing points: partial write: points beyond retention policy dropped=2"}),
        (400, {"error": "partial write of line protocol occurred", "data": [{"line_number": 1}] * 2}),
    ],
    ids=["version 2", "version 3"],
)
def test_a_partial_write_is_counted_and_not_repeated(scripted, answer):
    scripted.answer = lambda request: answer
    server, refusals = connect(scripted, api="v2")
    server.write(LINES)
    assert (len(scripted.requests), [refusal.points for refusal in refusals]) == (1, [2])


def test_one_line_for_which_a_whole_batch_is_refused_is_found(scripted):
    scripted.answer = lambda r: (400, {"message": "unable to parse"}) if LINES[37] in r.body else (204, "")
    server, refusals = connect(scripted, api="v2")
    server.write(LINES)
    taken = [line for r in scripted.requests if LINES[37] not in r.body for line in r.body.split("\n")]
    assert taken == LINES[:37] + LINES[38:]
    assert [(refusal.points, refusal.period.start) for refusal in refusals] == [(1, 37)]


def test_the_search_for_bad_lines_is_bounded(scripted):
    scripted.answer = lambda request: (422, {"message": "schema conflict"})
    server, refusals = connect(scripted, api="v2")
    server.write(LINES * 50)
    assert sum(refusal.points for refusal in refusals) == 5000
    assert len(scripted.requests) < 100


def test_a_secret_that_is_absent_or_malformed_is_named_and_not_shown(scripted, tmp_path):
    with pytest.raises(Unavailable, match="NO_SUCH_TOKEN is not set"):
        connect(scripted, token=Secret("influxdb.token_env", env="NO_SUCH_TOKEN"))[0].write(LINES)
    with pytest.raises(
        Unavailable, match=r"^influxdb.token_file: the secret must be one line of ASCII text$"
    ):
        connect(scripted, token=secret(tmp_path, "one\ntwo"))[0].write(LINES)
    assert scripted.requests == []


def test_a_login_that_fails_for_a_while_does_not_put_an_end_to_deleting(scripted):
    server, _ = connect(scripted, api="v2")
    scripted.answer = lambda request: (401, "")
    with pytest.raises(Unavailable, match="HTTP 401"):
        server.erase("m", {"site": "A"}, Period(0, 60))
    scripted.answer = lambda request: (204, "")
    assert server.erase("m", {"site": "A"}, Period(0, 60))
