"""What stands between a request and a page: the Host check, the login, the role and the CSRF token."""

import asyncio
import hashlib
import hmac
import secrets
from base64 import b64decode
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, replace
from ipaddress import ip_address
from urllib.parse import urlsplit

from aiohttp import web

from monitor.changes.accounts import Account, AccountRole, password_matches
from monitor.plant.clock import Clock
from monitor.plant.settings import ConsoleSettings
from monitor.plant.times import HOUR, MINUTE

LASTS = 12 * HOUR
TRIES_WINDOW = 5 * MINUTE
_MOST_FOR_A_NAME_FROM_AN_ADDRESS, _MOST_FOR_A_NAME, _MOST_FROM_AN_ADDRESS = 5, 20, 30
"""So one address can lock out neither a name nor the others who log in from elsewhere."""


@dataclass(frozen=True, kw_only=True)
class Login:
    """One browser's session."""

    account: Account
    csrf: str
    expires: float


@dataclass(frozen=True)
class _Try:
    at: float
    name: str
    address: str


class Logins:
    """The open sessions, and the limit on failed attempts."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._open: dict[str, Login] = {}
        self._tries: list[_Try] = []

    def open(self, account: Account, token: str | None = None) -> str:
        now = self._clock.monotonic()
        self._open = {known: login for known, login in self._open.items() if login.expires > now}
        token = token or secrets.token_urlsafe(32)
        self._open[token] = Login(account=account, csrf=secrets.token_urlsafe(32), expires=now + LASTS)
        return token

    def find(self, token: str) -> Login | None:
        login = self._open.get(token)
        return login if login and login.expires > self._clock.monotonic() else None

    def close(self, token: str) -> None:
        self._open.pop(token, None)

    def may_try(self, name: str, address: str) -> bool:
        """A try counts before its password is checked, so that many at once gain nothing.

        An empty address is one that is not known. It may be anybody's, so it has no limit of its own.
        """
        now, name = self._clock.monotonic(), _folded(name)
        self._tries = [one for one in self._tries if now - one.at < TRIES_WINDOW]
        named = [one for one in self._tries if one.name == name]
        if (
            len(named) >= _MOST_FOR_A_NAME
            or sum(one.address == address for one in named) >= _MOST_FOR_A_NAME_FROM_AN_ADDRESS
            or (address and sum(one.address == address for one in self._tries) >= _MOST_FROM_AN_ADDRESS)
        ):
            return False
        self._tries.append(_Try(now, name, address))
        return True

    def succeeded(self, name: str, address: str) -> None:
        self._tries = [one for one in self._tries if (one.name, one.address) != (_folded(name), address)]


def _folded(name: str) -> str:
    return name.casefold()[:100]


COOKIE = "woolwatch_login"
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self';"
        " form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Server": "woolwatch",
}


class RefusedError(Exception):
    def __init__(self, status: int, reason: str, name: str = "") -> None:
        super().__init__(reason)
        self.status = status
        self.name = name
        """The one that a login was tried with."""


class Guard:
    """The checks that a request must pass."""

    def __init__(
        self, settings: ConsoleSettings, clock: Clock, find: Callable[[str], Awaitable[Account | None]]
    ) -> None:
        self._settings = settings
        self._find = find
        self._hashing = asyncio.Lock()
        self._key = secrets.token_bytes(32)
        self.logins = Logins(clock)

    def check_origin(self, request: web.Request) -> None:
        """A name that is not ours may have been pointed here by another site."""
        if not self._ours(f"//{request.headers.get('Host', '')}"):
            raise RefusedError(421, "This is not one of the console's names; add it to console.hostnames.")
        if request.method == "POST":
            origin, site = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site", "none")
            if site not in ("same-origin", "none") or (origin and not self._same(origin, request)):
                raise RefusedError(403, "The form was sent from another site.")

    async def login_of(self, request: web.Request) -> Login | None:
        """Checked against the account each time, so that a changed role or password takes hold at once."""
        token = request.cookies.get(COOKIE, "")
        if request.method != "POST" and (header := request.headers.get("Authorization", "")).startswith(
            "Basic "
        ):
            token = await self._basic(header, request)
        if (login := self.logins.find(token)) is None:
            return None
        account = await self._find(login.account.name)
        if account is None or account.password_hash != login.account.password_hash:
            self.logins.close(token)
            return None
        return replace(login, account=account)

    def check_role(self, login: Login | None, changes: AccountRole | None) -> None:
        if login is None:
            if changes or self._settings.exposed:
                raise RefusedError(401, "Nothing was saved. Log in first." if changes else "Log in first.")
        elif changes and not login.account.role.covers(changes):
            raise RefusedError(
                403, f"That needs the role {changes}, and you are logged in as {login.account.role}."
            )

    def admit(self, login: Login | None, changes: AccountRole | None, form: Mapping[str, str]) -> None:
        self.check_role(login, changes)
        token = form.get("csrf", "").encode(errors="replace")
        if login and changes and not hmac.compare_digest(token, login.csrf.encode()):
            raise RefusedError(403, "The form is out of date. Open its page again.")

    async def log_in(self, name: str, password: str, request: web.Request, token: str | None = None) -> str:
        address = self._address(request)
        if not self.logins.may_try(name, address):
            raise RefusedError(429, f"Too many tries. Wait {TRIES_WINDOW // 60} minutes.", name)
        account = await self._find(name)
        async with self._hashing:  # one at a time, to bound its memory
            right = await asyncio.to_thread(password_matches, account, password)
        if account is None or not right:
            raise RefusedError(401, "The name or the password is wrong.", name)
        self.logins.succeeded(name, address)
        return self.logins.open(account, token)

    async def _basic(self, header: str, request: web.Request) -> str:
        """For machines. It is remembered, so that a scrape costs no password hash."""
        token = hmac.new(self._key, header.encode(errors="replace"), hashlib.sha256).hexdigest()
        if self.logins.find(token):
            return token
        try:
            name, _, password = b64decode(header.removeprefix("Basic ")).decode().partition(":")
        except ValueError:
            return ""
        return await self.log_in(name, password, request, token)

    def _address(self, request: web.Request) -> str:
        """Behind a proxy, the one that the proxy added last. Any before it are the sender's own word."""
        if not self._settings.behind_proxy:
            return request.remote or ""
        last = ",".join(request.headers.getall("X-Forwarded-For", [])).rpartition(",")[2].strip()[:100]
        return _hostname(f"//{last}") if last.count(":") == 1 or last.startswith("[") else last

    def _same(self, origin: str, request: web.Request) -> bool:
        if self._settings.behind_proxy:  # which may have changed the Host header
            return _hostname(origin) in self._settings.hostnames
        return origin.partition("://")[2] == request.headers.get("Host")

    def _ours(self, url: str) -> bool:
        name = _hostname(url)
        if name in ("localhost", self._settings.host, *self._settings.hostnames):
            return True
        try:
            return ip_address(name).is_loopback or self._settings.exposed
        except ValueError:
            return False


def _hostname(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""
