"""What tests need from the machine."""

import os
import shutil
import socket

import pytest

unmarked_test = None
"""The id of the test that is running, unless it is marked `system`. `tests/conftest.py` keeps it."""


def lacking(reason):
    """Skip on a user's machine; fail in CI, where everything must run."""
    _require_mark(reason)
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def program(name, package):
    reason = f"needs {name}, from the system package {package}"
    _require_mark(reason)
    return shutil.which(name) or lacking(reason)


def _require_mark(reason):
    if unmarked_test:
        pytest.fail(f"{unmarked_test} {reason}; mark it with @pytest.mark.system", pytrace=False)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
