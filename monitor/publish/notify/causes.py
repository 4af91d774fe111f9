"""Why a message did not get through, read from what Apprise logged.

The answer is always in our own words. Apprise's, and a server's, may quote the URL, which is a secret.
"""

import re
from collections.abc import Iterable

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
    """From each log entry's level and text."""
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
