import os
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from monitor.plant.errors import InputError
from monitor.protocols.opcua.certificates import Certificates, expiry, read_certificate, read_identity
from monitor.protocols.opcua.device import OpcUaDevice
from monitor.protocols.opcua.trust_store import TrustStore
from tests.support.clock import at


def test_the_client_certificate_is_made_once_even_by_connections_that_race(tmp_path, clock):
    certificates = Certificates(tmp_path)
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(certificates.client, [clock.now()] * 2)
    assert first.certificate == second.certificate == read_certificate(certificates.public_file)
    assert Certificates(tmp_path).client(at("2030-01-01")).certificate == first.certificate
    assert first.uri.endswith(":woolwatch")
    assert stat.S_IMODE(certificates.client_file.stat().st_mode) == 0o600


def test_a_certificate_made_in_1970_is_good_once_the_clock_is_set(tmp_path):
    assert expiry(Certificates(tmp_path).client(0).certificate.not_valid_after_utc, at("2028-01-01")) is None


def test_files_that_are_no_pair_are_refused_by_name(data_dir, tmp_path):
    ours, other = Certificates(data_dir), Certificates(tmp_path / "other")
    other.client(0)
    with pytest.raises(InputError, match="does not belong"):
        read_identity(ours.public_file, other.client_file)
    with pytest.raises(InputError, match=r"client\.der holds no RSA key"):
        read_identity(ours.public_file, ours.public_file)
    with pytest.raises(InputError, match=r"cannot read .*absent\.pem"):
        read_identity(tmp_path / "absent.pem", ours.client_file)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
@pytest.mark.system
def test_files_made_under_sudo_belong_to_the_owner_of_the_data_folder(tmp_path):
    os.chown(tmp_path, 4321, 4321)
    device = OpcUaDevice(name="plc", url="opc.tcp://127.0.0.1")
    TrustStore(device, tmp_path, {}).trust(Certificates(tmp_path).client(0).der)
    assert {path.stat().st_uid for path in tmp_path.rglob("*")} == {4321}
