"""A route's URL as its single recipients, so that one who cannot be reached costs the others nothing.

The URL is never rewritten: Apprise's `url()` loses parts of a login, and whole kinds of target. Each
recipient is the service loaded from the URL as the user wrote it, with its one list of targets cut down to
one entry. So login, server and options cannot differ, and the entries add up to the list. A service that
has no such single list, as with phones and groups together, is one recipient and is sent whole.
"""

import hashlib
import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from email.utils import parseaddr
from typing import Any
from urllib.parse import unquote

import apprise
from apprise.plugins.email.base import NotifyEmail
from apprise.utils.parse import parse_urls

from monitor.plant.errors import InputError
from monitor.plant.settings import Route
from monitor.publish.notify.messages import Capacity, Message, Unsent

# No logo, which services would fetch from Apprise's own site.
_ASSET = apprise.AppriseAsset(image_url_mask="", image_url_logo="", async_mode=False)
_OTHER_LISTS = ("from_addr", "reply_to", "tags", "txgroups", "del_tokens", "invalid_targets")
"""How the names end of a service's lists that nothing is sent to. Any other is taken to hold targets."""
_DROPPED = re.compile(r"(?:Dropped (?!.*Reply.To)|Ignoring invalid (?:target|phone))[^(]*(?:\((.*)\))?")
"""Apprise's warning of a target that it cannot read. It would report success without that one."""
_ONE_MESSAGE_FOR_ALL = ("Mastodon",)
"""Its targets are only mentioned in a post, which others read too."""
_MAIL_ADDRESS = re.compile(r"[\w.+'-]+@[\w.-]+")
_KEY_LENGTH, _KEY_LENGTH_OF_0_2 = 12, 8
_SAID: ContextVar[list[tuple[str, str]] | None] = ContextVar("said", default=None)
"""What Apprise logs while a URL is loaded, or a message is on its way."""


@dataclass(frozen=True, kw_only=True)
class Recipient:
    """One address of a route, which is sent to on its own."""

    key: str
    """Stays the same from run to run, and gives nothing away."""
    former_keys: frozenset[str]
    """Those that it had in release 0.2, or before its URL gained or lost other recipients."""
    name: str
    """For people. Empty if it is the route's only one."""
    service: Any
    valid: bool = True

    @property
    def capacity(self) -> Capacity:
        service = self.service
        title = 0 if service.overflow_amalgamate_title else max(0, service.title_maxlen)
        return Capacity(body=service.body_maxlen, title=title, lines=service.body_max_line_count)

    def send(self, message: Message) -> str | None:
        """Why it did not get through, or None."""
        if not self.valid:
            return (
                "not an address that this service takes; check its spelling in the URL, and give each list"
                " once, with commas between"
            )
        said: list[tuple[str, str]] = []
        _SAID.set(said)
        sent = apprise.Apprise(self.service, asset=_ASSET).notify(
            message.body, message.title, apprise.NotifyType.WARNING, body_format=apprise.NotifyFormat.TEXT
        )
        _SAID.set(None)
        return None if sent else cause(said)


@dataclass(frozen=True)
class _Part:
    """A service, as it is sent to one of its targets or to all."""

    service: Any
    target: str = ""
    """Empty for all."""
    valid: bool = True


def recipients(route: Route) -> list[Recipient]:
    """List whom a route sends to. Raises `InputError` for a URL that cannot be used, and never quotes it."""
    _intercept_logs()
    urls = parse_urls(route.url.reveal().strip())  # type: ignore[no-untyped-call]
    services = [_parts(url) for url in urls]
    if not services or not all(services):
        raise InputError(f"{route.url.key}: what it holds is not a URL that Apprise knows; {ESCAPING}")
    found = [(place, part) for place, parts in enumerate(services) for part in parts]
    return [
        Recipient(
            key=_key(place, part.target),
            former_keys=_former_keys(place, part),
            name=_name(number, part) if len(found) > 1 else "",
            service=part.service,
            valid=part.valid,
        )
        for number, (place, part) in enumerate(found, 1)
    ]


def owed(found: Sequence[Recipient], unsent: Mapping[str, Unsent]) -> dict[str, Unsent]:
    """Say what each recipient has still to get, by its present key.

    What release 0.2 stored for a recipient that cannot be told now goes to all: better twice than never.
    """
    debts = {recipient.key: Unsent() for recipient in found}
    for key, debt in unsent.items():
        heirs = [key] if key in debts else [one.key for one in found if key in one.former_keys]
        if not heirs and len(key) == _KEY_LENGTH_OF_0_2:
            heirs = list(debts)
        for heir in heirs:
            debts[heir] = debts[heir].joined(debt)
    return debts


def _load(url: str) -> tuple[Any, list[str]]:
    """Load one URL's service, or None, and list the targets that Apprise could not read and left out."""
    said: list[tuple[str, str]] = []
    _SAID.set(said)
    service = apprise.Apprise.instantiate(url, asset=_ASSET)
    _SAID.set(None)
    if service is not None and service.overflow_mode == apprise.OverflowMode.UPSTREAM:
        service.overflow_mode = apprise.OverflowMode.SPLIT  # its own markup can make a message longer
    dropped = [_DROPPED.match(text) for level, text in said if level == "WARNING"]
    return service, list(dict.fromkeys(found[1] or found[0] for found in dropped if found))


def _parts(url: str) -> list[_Part]:
    """Take one URL apart where that is safe. Empty if it cannot be used."""
    service, dropped = _load(url)
    if service is None:
        return []
    parts = []
    if divisible := _divisible(service):
        attribute, targets = divisible
        for text, target in targets.items():
            alone, _ = _load(url)  # afresh, so that no two share a session
            setattr(alone, attribute, [target])
            if isinstance(alone, NotifyEmail):
                alone.cc, alone.bcc = set(), set()
            parts.append(_Part(alone, text if len(targets) > 1 else ""))
    if not parts or any(len(part.service) != 1 for part in parts):
        parts = [_Part(service)]
    if isinstance(service, NotifyEmail):
        dropped += [address for address in _left_out(url, service) if address not in dropped]
    if _target_lists(service):  # without any, the service fails by itself
        domain = service.host if "." in service.host else None  # some try the sender's as a target too
        parts += [_Part(service, target, valid=False) for target in dropped if target != domain]
    return parts


def _left_out(url: str, service: NotifyEmail) -> list[str]:
    """Find the mail addresses in a URL that Apprise passes over without a word.

    It ends a list at a semicolon, keeps only the last of two lists with one key, and skips what has no @.
    """
    taken = {address for _, address in service.targets} | service.cc | service.bcc
    written: list[str] = []
    for mailboxes in re.findall(r"[?&;](?:to|b?cc)=([^&]*)", url, re.IGNORECASE):
        for mailbox in re.split("[,;]", unquote(mailboxes)):
            if "=" in mailbox:  # the next key, after a semicolon
                break
            # A person's name may stand before an address, and hold a dot.
            bare = [mailbox.strip()] if "." in mailbox and " " not in mailbox.strip() else []
            written += _MAIL_ADDRESS.findall(mailbox) or bare
    return [address for address in dict.fromkeys(written) if address not in taken]


def _divisible(service: Any) -> tuple[str, dict[str, Any]] | None:
    """Find the attribute that lists all of a service's targets, and give each of them by its text."""
    if isinstance(service, NotifyEmail):
        copies = [(service.names.get(address), address) for address in sorted(service.cc | service.bcc)]
        mailboxes: dict[str, Any] = {}
        for name, address in [*service.targets, *copies]:
            mailboxes.setdefault(address, (name, address))
        return "targets", mailboxes
    lists = _target_lists(service)
    if len(lists) != 1 or service.service_name in _ONE_MESSAGE_FOR_ALL:
        return None
    ((attribute, targets),) = lists.items()
    if not isinstance(targets, list) or len(targets) != len(service):  # it sends in batches, or to others too
        return None
    return attribute, {_text(target): target for target in targets}


def _target_lists(service: Any) -> dict[str, Any]:
    return {
        name: value
        for name, value in vars(service).items()
        if isinstance(value, list | set | tuple) and value and not name.endswith(_OTHER_LISTS)
    }


def _text(target: object) -> str:
    """Write a target so that no two read alike. A mail service's is a name, or False, and an address."""
    if isinstance(target, tuple) and len(target) == 2 and "@" in str(target[1])[1:]:
        return f"{target[0] or ''} <{target[1]}>"
    return str(target)


def _key(place: int, target: str, length: int = _KEY_LENGTH) -> str:
    return hashlib.sha256(f"{place}/{target}".encode()).hexdigest()[:length]


def _former_keys(place: int, part: _Part) -> frozenset[str]:
    if not part.valid:
        return frozenset({_key(place, part.target, _KEY_LENGTH_OF_0_2)})
    if part.target:
        keys = {_key(place, "")}
    else:
        _, own = _divisible(part.service) or ("", {})
        keys = {_key(place, text) for text in own}
    # Release 0.2 knew a target as `url()` spells it.
    spelled = (type(part.service).parse_url(part.service.url()) or {}).get("targets") or [""]
    targets = [part.target, *spelled]
    return frozenset(keys | {_key(place, target, _KEY_LENGTH_OF_0_2) for target in targets})


def _name(number: int, part: _Part) -> str:
    """Name a recipient for people. Only a mail address is shown: a topic, say, may be the secret."""
    address = parseaddr(part.target)[1] if part.valid else ""
    return address if _MAIL_ADDRESS.fullmatch(address) else f"recipient {number}"


def _intercept_logs() -> None:
    """Apprise gives a failure's cause only at its debug level, where it quotes URLs too."""
    logger = logging.getLogger(apprise.LOGGER_NAME)
    logger.addFilter(_intercept)
    logger.setLevel(logging.DEBUG)
    logging.getLogger("urllib3").setLevel(logging.ERROR)


def _intercept(record: logging.LogRecord) -> bool:
    """No handler sees it."""
    if (said := _SAID.get()) is not None:
        said.append((record.levelname, record.getMessage()))
    return False


ESCAPING = (
    "in the URL, write & as %26, + as %2B, # as %23, % as %25, / as %2F, ? as %3F, @ as %40, ; as %3B and"
    " : as %3A"
)

_LOGIN = f"check the user name and password; {ESCAPING}"
_SMTP_REPLY = re.compile(r"\(([45]\d\d), b['\"]")
_HTTP_STATUS = re.compile(r"(?:error|status|code)[ =:]+([345]\d\d)\b", re.IGNORECASE)
_SMTP = {
    "530": f"the mail server wants a login or TLS (mailtos://); {_LOGIN}",
    "534|535|538|454": f"the mail server refused the login; {_LOGIN}",
    "552": "the mailbox is full, or the message too large",
    "550|551|553": "the mail server refused the recipient's or the sender's address",
    "4..": "the mail server cannot take the message now",
    "5..": "the mail server refused the message",
}
_HTTP = {
    "401|403": f"the service refused the login or token; {_LOGIN}",
    "404|410": "the service does not know the address; its webhook or token may have been deleted",
    "413": "the service finds the message too long",
    "429": "the service wants fewer messages",
    "5..": "the service has a fault of its own",
    "...": "the service refused the message",
}
_LINK = {
    "certificate verify failed": "the server's certificate is not trusted, or is for another name",
    "STARTTLS extension not supported": "the mail server offers no TLS on this port",
    "AUTH extension not supported|No suitable authentication": (
        "the mail server takes no login on this connection; it may want TLS (mailtos://)"
    ),
    r"\[SSL|SSLError": "TLS failed; check that the port is one for TLS",
    "Name or service not known|name resolution|Failed to resolve|No address associated": (
        f"the server's name was not found; if the password has special characters, {ESCAPING}"
    ),
    "Connection refused": "the server refused the connection: it is down, or the port is wrong",
    "unreachable|No route to host": "the network does not reach the server",
    "timed out|timeout": "the server did not answer in time",
    "unexpectedly closed|Connection reset|Connection aborted": "the server closed the connection",
    "no .*(recipients|targets)": "the URL names no valid recipient",
}


def cause(entries: Iterable[tuple[str, str]]) -> str:
    """Why a message did not get through, from the level and text of what Apprise logged.

    The answer is always in our own words. Apprise's, and a server's, may quote the URL, which is a secret.
    """
    # Other entries quote the message itself, and an alarm may well speak of a timeout.
    said = "\n".join(
        text for level, text in entries if level in ("WARNING", "ERROR") or re.match(r"\w* ?Exception", text)
    )
    for protocol, pattern, meanings in (("SMTP", _SMTP_REPLY, _SMTP), ("HTTP", _HTTP_STATUS, _HTTP)):
        if code := pattern.search(said):
            meaning = next(words for codes, words in meanings.items() if re.fullmatch(codes, code[1]))
            return f"{protocol} {code[1]}: {meaning}"
    found = (words for pattern, words in _LINK.items() if re.search(pattern, said, re.IGNORECASE))
    return next(found, "the service could not be reached, or refused the message")
