import shutil

import pytest

from monitor.protocols.opcua.certificates import Certificates
from tests.support.clock import at
from tests.support.node_opcua import NodeOpcUa


@pytest.fixture(scope="session")
def node_process(tmp_path_factory):
    with NodeOpcUa(tmp_path_factory.mktemp("node-opcua")) as process:
        yield process


@pytest.fixture
def plc(node_process):
    yield node_process
    node_process.thaw()
    node_process.stop()


@pytest.fixture(scope="session")
def client_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    Certificates(folder).client(at("2100-01-01"))
    return folder


@pytest.fixture
def data_dir(client_folder, tmp_path):
    """With a client certificate ready made, since a key takes a while."""
    return shutil.copytree(client_folder, tmp_path / "data")
