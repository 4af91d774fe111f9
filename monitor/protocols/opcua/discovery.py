"""Asking a server for its endpoint with the configured security."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.ua import uaerrors

from monitor.plant.errors import InputError
from monitor.protocols.opcua.device import OpcUaDevice, SecurityPolicy, with_port
from monitor.protocols.opcua.trust_store import first_certificate

# It logs a traceback for each failed request. Each change of state is logged once, by the scanner.
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)

MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "sign-and-encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
HANDSHAKE_ENDED = (ConnectionError, AssertionError)
"""asyncua asserts that the answer to opening a channel is not a refusal."""
_DISCOVERY = "/discovery"
"""Where Ignition and other servers built on Eclipse Milo list their endpoints."""


class NotListed(Exception):
    """Something listens, but tells of no endpoints."""


@dataclass(frozen=True)
class Endpoint:
    url: str
    certificate: bytes
    """Empty if the server presents none."""
    logins: Sequence[ua.UserTokenPolicy]


async def discover(device: OpcUaDevice) -> Endpoint:
    """The host and port that the server advertises are ignored."""
    url = urlsplit(device.full_url)
    listed = await _endpoints(device)
    if not (found := matching(device, listed)):
        raise InputError(f"the server does not offer {_settings_of(device)}; {_offers(listed)}")
    if url.path.rstrip("/").endswith(_DISCOVERY):
        url = url._replace(path=urlsplit(found[0].EndpointUrl or "").path)
    certificate = next((each.ServerCertificate for each in found if each.ServerCertificate), b"")
    return Endpoint(url.geturl(), first_certificate(certificate), logins_of(found))


def matching(device: OpcUaDevice, listed: Sequence[ua.EndpointDescription]) -> list[ua.EndpointDescription]:
    """The endpoints that have the security which the config asks for."""
    return [each for each in listed if _is_binary(each) and _settings(each) == _settings_of(device)]


def logins_of(endpoints: Sequence[ua.EndpointDescription]) -> list[ua.UserTokenPolicy]:
    """Some servers list an endpoint for each way of logging in."""
    return [way for endpoint in endpoints for way in endpoint.UserIdentityTokens or ()]


async def _endpoints(device: OpcUaDevice) -> list[ua.EndpointDescription]:
    usual = [device.full_url, device.full_url.rstrip("/").removesuffix(_DISCOVERY) + _DISCOVERY]
    refusals = []
    for url in dict.fromkeys([with_port(device.discovery_url)] if device.discovery_url else usual):
        client = Client(url, device.timeout)
        await client.connect_socket()
        try:
            await client.send_hello()
            await client.open_secure_channel()
            listed: list[ua.EndpointDescription] = await client.get_endpoints()
            await client.close_secure_channel()
            if listed:
                return listed
            refusals.append("the list is empty")
        except uaerrors.UaStatusCodeError as error:
            refusals.append(ua.StatusCode(error.code).name)
            if any(word in refusals[-1] for word in ("TooBusy", "TooMany", "Resources", "Shutdown")):
                raise
        except HANDSHAKE_ENDED:
            refusals.append("it ends the connection")
        finally:
            client.disconnect_socket()
    raise NotListed(
        f"the server does not list its endpoints ({refusals[0]}); check the url, or set discovery_url"
    )


def _offers(listed: Sequence[ua.EndpointDescription]) -> str:
    """Only what the config takes is put in the config's words."""
    usable = [each for each in listed if _is_binary(each) and _is_supported(each)]
    offers = "; or ".join(dict.fromkeys(map(_settings, usable)))
    others = ", ".join(dict.fromkeys(_policy(each) for each in listed if not _is_supported(each)))
    said = [f"it offers {offers}"] if offers else []
    if others:
        said.append(f"woolwatch does not support its {others}")
    return "; ".join(said) or "it offers nothing over opc.tcp"


def _is_binary(endpoint: ua.EndpointDescription) -> bool:
    return (endpoint.EndpointUrl or "opc.tcp").lower().startswith("opc.tcp")


def _is_supported(endpoint: ua.EndpointDescription) -> bool:
    secured = endpoint.SecurityMode in MODES.values() and _policy(endpoint) in get_args(SecurityPolicy)
    return secured or endpoint.SecurityMode == MODES["none"]


def _policy(endpoint: ua.EndpointDescription) -> str:
    return (endpoint.SecurityPolicyUri or "").rpartition("#")[2].replace("_", "")


def _settings(endpoint: ua.EndpointDescription) -> str:
    security = next((name for name, mode in MODES.items() if mode == endpoint.SecurityMode), "invalid")
    return _in_config(security, _policy(endpoint))


def _settings_of(device: OpcUaDevice) -> str:
    return _in_config(device.security, device.policy)


def _in_config(security: str, policy: str) -> str:
    return f'security = "{security}"' + ("" if security == "none" else f', policy = "{policy}"')
