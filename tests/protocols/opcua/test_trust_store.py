import ssl
from dataclasses import replace

import pytest

from monitor.protocols.opcua.device import OpcUaDevice
from monitor.protocols.opcua.trust_store import TrustStore

ONE, TWO, NEW = (b"\x30\x81\x03" + name for name in (b"one", b"two", b"new"))
DEVICES = {
    name: OpcUaDevice(name=name, url=f"opc.tcp://127.0.0.1{port}", backup_url="opc.tcp://127.0.0.1:4850")
    for name, port in (("line1", ""), ("line1_slow", ":4840"), ("line2", ":4841"))
}


@pytest.fixture
def store(tmp_path):
    def store(name, **changes):
        return TrustStore(replace(DEVICES[name], **changes), tmp_path, DEVICES)

    return store


@pytest.fixture
def unclaimed(tmp_path):
    (folder := tmp_path / "opcua" / "trusted").mkdir(parents=True)
    return folder


def test_trust_in_one_device_vouches_for_no_other_even_at_its_address(store):
    store("line2").trust(TWO)
    assert store("line2").trusts(TWO)
    assert not store("line1", url=DEVICES["line2"].url).trusts(TWO)
    assert store("line1").owners(TWO) == ["line2"]


def test_trusting_a_new_certificate_ends_the_trust_in_the_old(store, unclaimed):
    (unclaimed / "line1.der").write_bytes(ONE)
    store("line1").trust(NEW)
    assert (store("line1").trusts(ONE), store("line1").trusts(NEW)) == (False, True)


def test_a_backup_server_has_a_certificate_beside_the_primary(store):
    store("line1").trust(ONE)
    assert not store("line1", is_backup=True).has_changed()
    store("line1", is_backup=True).trust(NEW)
    assert store("line1").trusts(ONE) and store("line1", is_backup=True).trusts(NEW)


def test_what_the_first_release_trusted_stays_trusted_for_its_own_device(store, unclaimed):
    (unclaimed / "line1.der").write_bytes(ONE)
    (unclaimed / "line2.der").write_bytes(TWO)
    assert not store("line1", url=DEVICES["line2"].url).trusts(TWO)
    assert not store("line1_slow").trusts(TWO)
    assert store("line1").trusts(ONE) and store("line1_slow").trusts(ONE) and store("line2").trusts(TWO)


def test_a_certificate_copied_in_by_hand_belongs_to_the_first_server_that_has_it(store, unclaimed):
    (unclaimed / "notes.txt").write_text("-----BEGIN CERTIFICATE----- from the line PLC")
    (unclaimed / "exported.crt").write_text(ssl.DER_cert_to_PEM_cert(ONE))
    (unclaimed / "other.der").write_bytes(NEW)
    assert store("line1").trusts(ONE)
    assert not store("line2").trusts(ONE)
    assert not store("line1").trusts(NEW)
