import os
import socket

import pytest

from monitor.daemon.systemd import Notifier


@pytest.fixture
def manager(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # a socket's path may not be long
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listening:
        listening.bind("notify")
        listening.setblocking(False)
        yield listening


def heard(manager):
    messages = []
    while True:
        try:
            messages.append(manager.recv(4096).decode())
        except BlockingIOError:
            return messages


def test_each_state_is_one_datagram(manager, clock):
    clock.advance(12.5)
    notifier = Notifier({"NOTIFY_SOCKET": "notify"}, clock.monotonic)
    notifier.ready()
    notifier.reloading()
    notifier.status("recording Plant\nSTOPPING=1")
    notifier.stopping()
    assert heard(manager) == [
        "READY=1",
        "RELOADING=1\nMONOTONIC_USEC=12500000",
        "STATUS=recording Plant STOPPING=1",
        "STOPPING=1",
    ]


def test_an_abstract_socket_is_reached():
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listening:
        listening.bind("")
        Notifier({"NOTIFY_SOCKET": "@" + listening.getsockname()[1:].decode()}).ready()
        assert listening.recv(99, socket.MSG_DONTWAIT) == b"READY=1"


def test_the_watchdog_is_fed_four_times_a_period(manager, clock):
    environment = {"NOTIFY_SOCKET": "notify", "WATCHDOG_USEC": "60000000", "WATCHDOG_PID": str(os.getpid())}
    notifier = Notifier(environment, clock.monotonic)
    for _ in range(60):
        notifier.feed()
        clock.advance(1)
    assert heard(manager) == ["WATCHDOG=1"] * 4


@pytest.mark.parametrize("watchdog", [{}, {"WATCHDOG_USEC": "60000000", "WATCHDOG_PID": "0"}])
def test_a_watchdog_that_is_off_or_anothers_is_not_fed(manager, watchdog):
    Notifier({"NOTIFY_SOCKET": "notify", **watchdog}).feed()
    assert heard(manager) == []


def test_a_socket_that_is_gone_is_logged_once(tmp_path, caplog):
    notifier = Notifier({"NOTIFY_SOCKET": str(tmp_path / "gone")})
    notifier.ready()
    notifier.stopping()
    assert len(caplog.records) == 1
