"""What tests need from the machine."""

import os
import shutil
import socket

import pytest


def lacking(reason):
    """Skip on a user's machine; fail in CI, where everything must run."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def program(name, package):
    return shutil.which(name) or lacking(f"needs {name}, from the system package {package}")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
