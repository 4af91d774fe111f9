"""Servers with odd handshakes."""

import asyncio
from dataclasses import replace

import pytest
from asyncua import ua
from asyncua.client.ua_client import UASocketProtocol
from asyncua.common.utils import ServiceError
from asyncua.crypto import security_policies
from asyncua.server.internal_session import InternalSession
from asyncua.server.uaprocessor import UaProcessor

from monitor.plant.clock import Clock
from monitor.plant.errors import InputError
from monitor.plant.system.secrets import Secret
from monitor.protocols.driver import DeviceFault
from monitor.protocols.opcua.certificates import Certificates
from monitor.protocols.opcua.connector import Connector
from monitor.protocols.opcua.trust import introduce
from monitor.protocols.opcua.trust_store import ServerCertificate
from tests.support.collecting import reading, values
from tests.support.odd_opcua import PASSWORD

POLICY = "http://opcfoundation.org/UA/SecurityPolicy#"
SECURITIES = pytest.mark.parametrize("security", ["none", "sign-and-encrypt"])


@pytest.fixture
def read(odd, data_dir, monkeypatch):
    """Trusts the server, logs in with a password, and reads a value of 45.5."""
    monkeypatch.setenv("PLC_PASSWORD", PASSWORD)

    async def read(**settings):
        device = odd.device(username="edge", password=Secret("password_env", env="PLC_PASSWORD"), **settings)
        if device.security != "none":
            (await introduce(Connector(device, data_dir, {}, Clock()), Clock().now())).accept()
        async with reading(device, [odd.set("speed", 45.5)], Clock(), data_dir) as reader:
            answer = await reader.read()
        assert values(answer) == [45.5]
        return answer

    return read


def in_session(odd, **parts):
    odd.alter(ua.CreateSessionResponse, lambda r: setattr(r, "Parameters", replace(r.Parameters, **parts)))


def in_endpoints(odd, **parts):
    odd.alter(
        ua.GetEndpointsResponse, lambda r: setattr(r, "Endpoints", [replace(e, **parts) for e in r.Endpoints])
    )


def offer(odd, *policies):
    ways = [
        ua.UserTokenPolicy(name, ua.UserTokenType.UserName, None, None, POLICY + name) for name in policies
    ]
    in_session(odd, ServerEndpoints=[])
    in_endpoints(odd, UserIdentityTokens=ways)


def sloppy(der):
    """With the length of its version in two bytes, where DER wants one."""
    assert der[8:10] == b"\xa0\x03"
    whole, signed = (int.from_bytes(der[at : at + 2]) + 1 for at in (2, 6))
    return b"\x30\x82" + whole.to_bytes(2) + b"\x30\x82" + signed.to_bytes(2) + b"\xa0\x81" + der[9:]


@SECURITIES
@pytest.mark.parametrize("missing", [{"ServerCertificate": None}, {"ServerEndpoints": None}])
async def test_what_the_session_reply_leaves_out_is_taken_from_discovery(odd, read, security, missing):
    in_session(odd, **missing)
    assert (await read(security=security)).notice is None


async def test_a_certificate_may_be_followed_by_its_issuer(odd, read, data_dir):
    chain = odd.der + Certificates(data_dir).client(0).der
    in_endpoints(odd, ServerCertificate=chain)
    in_session(odd, ServerCertificate=chain)
    await read(security="sign-and-encrypt")


async def test_a_certificate_that_is_not_strict_der_is_used_as_it_was_sent(odd, read, monkeypatch):
    der = sloppy(odd.der)
    stand_in = ServerCertificate.of(der)
    assert stand_in.der == der and "woolwatch" in stand_in.subject
    monkeypatch.setattr(odd.server.iserver, "certificate", stand_in)
    for factory in odd.server.bserver._policies:
        monkeypatch.setattr(factory, "certificate", stand_in)
    in_endpoints(odd, ServerCertificate=der)
    in_session(odd, ServerCertificate=der)
    await read(security="sign-and-encrypt")


def test_a_certificate_past_reading_is_refused_in_plain_words(odd):
    with pytest.raises(InputError, match="the server's certificate is damaged"):
        ServerCertificate.of(odd.der[:100])


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ({"ServerCertificate": b"\x30\x81\x01\x00"}, "not the one that is trusted"),
        ({"ServerSignature": ua.SignatureData()}, "signature does not fit"),
    ],
)
async def test_a_secured_session_must_prove_the_trusted_certificate(odd, read, parts, reason):
    in_session(odd, **parts)
    with pytest.raises(DeviceFault, match=reason):
        await read(security="sign-and-encrypt")


async def test_of_several_logins_one_is_chosen_that_is_known_and_encrypts(odd, read):
    offer(odd, "ECC_nistP256", "None", "Basic256Sha256")
    assert (await read()).notice is None


async def test_a_login_that_the_server_lists_but_cannot_use_gives_way_to_the_next(odd, read, monkeypatch):
    offer(odd, "Basic256Sha256", "Basic256")
    check, tried = odd.server.iserver.decrypt_user_token, []

    def only_the_old(session, token):
        tried.append(token.PolicyId)
        if token.PolicyId != "Basic256":
            raise ServiceError(ua.StatusCodes.BadIdentityTokenInvalid)
        return check(session, token)

    monkeypatch.setattr(odd.server.iserver, "decrypt_user_token", only_the_old)
    await read()
    assert tried == ["Basic256Sha256", "Basic256"]


async def test_a_password_that_travels_readable_draws_a_warning(odd, read):
    offer(odd, "None")
    assert "the password travels readable" in (await read()).notice
    assert (await read(security="sign-and-encrypt")).notice is None


async def test_logins_that_cannot_be_used_are_named(odd, read):
    offer(odd, "ECC_nistP256")
    with pytest.raises(DeviceFault, match="only under ECC_nistP256, which is not supported"):
        await read()
    in_endpoints(odd, UserIdentityTokens=[ua.UserTokenPolicy("a", ua.UserTokenType.Anonymous)])
    with pytest.raises(DeviceFault, match="does not take a username; it takes no login"):
        await read()


async def test_an_old_policy_works_once_it_is_named_and_an_older_one_is_called_unsupported(odd, read):
    with pytest.raises(DeviceFault, match=r'it offers .*policy = "Basic256"'):
        await read(security="sign")
    await read(security="sign-and-encrypt", policy="Basic256")
    in_endpoints(odd, SecurityMode=ua.MessageSecurityMode.Sign, SecurityPolicyUri=POLICY + "Basic128Rsa15")
    with pytest.raises(DeviceFault, match=r"; woolwatch does not support its Basic128Rsa15$"):
        await read(security="sign")


@pytest.mark.parametrize(
    ("path", "listed_at", "named"),
    [("", "/discovery", False), ("/discovery", "/discovery", False), ("", "/list", True)],
)
async def test_a_server_that_lists_its_endpoints_at_another_path(
    odd, read, monkeypatch, path, listed_at, named
):
    process = UaProcessor.process

    async def by_path(processor, header, body):
        if header.MessageType == ua.MessageType.Hello:
            processor.listing = bytes(body.copy()).endswith(listed_at.encode())
        unsecured = security_policies.SecurityPolicyNone.URI.encode() in bytes(body.copy())
        if header.MessageType == ua.MessageType.SecureOpen and unsecured != processor.listing:
            return False  # which hangs up
        return await process(processor, header, body)

    monkeypatch.setattr(UaProcessor, "process", by_path)
    if named:
        with pytest.raises(DeviceFault, match=r"does not list its endpoints .* set discovery_url"):
            await read(security="sign-and-encrypt")
    await read(
        security="sign-and-encrypt", url=odd.url + path, discovery_url=odd.url + listed_at if named else None
    )


async def test_a_reply_that_cannot_be_parsed_is_told_in_our_words(odd, read):
    odd.alter(ua.ReadResponse, lambda response: response.Results.clear())
    with pytest.raises(DeviceFault, match=r"the server's reply cannot be understood$"):
        await read()


async def test_a_port_where_something_else_listens_is_told_in_our_words(read):
    def greet(_, writer):
        writer.write(b"HTTP/1.1 400 Bad Request\r\n\r\n")
        writer.close()

    async with await asyncio.start_server(greet, "127.0.0.1", 0) as other:
        with pytest.raises(DeviceFault, match=r"does not list its endpoints \(it ends the connection\)"):
            await read(url=f"opc.tcp://127.0.0.1:{other.sockets[0].getsockname()[1]}")


async def test_a_maximum_age_is_sent_with_each_read(read, monkeypatch):
    ages, plain = set(), InternalSession.read
    monkeypatch.setattr(InternalSession, "read", lambda s, asked: ages.add(asked.MaxAge) or plain(s, asked))
    await read(max_age=0.5)
    assert 500 in ages


async def test_a_cancel_that_meets_an_answer_is_a_plain_cancel(odd, clock, monkeypatch):
    deliver = UASocketProtocol.data_received

    def answer_and_cancel(protocol, data):
        deadline.reschedule(0)  # first, or from Python 3.12 the answer would end the read before it
        deliver(protocol, data)

    async with reading(odd.device(), [odd.set("speed", 1.0)], clock) as reader:
        await reader.read()
        with pytest.raises(TimeoutError), monkeypatch.context() as patches:
            async with asyncio.timeout(None) as deadline:
                patches.setattr(UASocketProtocol, "data_received", answer_and_cancel)
                await reader.read()
