"""Keeping secrets out of the copy of a config that is stored and exported.

A secret in a key of its own is refused when the config is read. One can still stand in a comment, or in
place of a variable's or a file's name. No pattern knows every secret, so this works the other way round:
what reads as ordinary words is kept, and the rest is left out.
"""

import re
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path

from monitor.parsing.toml_file import COMMENT, STRING
from monitor.plant.site import Plant
from monitor.plant.system.secrets import LEFT_OUT, Secret

_SECRET_KEY = r"""(?:url|token|password)_(?P<kind>env|file)["']?[ \t]*=[ \t]*"""
_PARTS = re.compile(rf"""(?P<key>["']?{_SECRET_KEY})(?P<name>{STRING})|{STRING}|(?P<comment>{COMMENT})""")
_NEXT_TO = re.compile(r"[ \t,}]*+\n?[ \t]*+")
_SPEAKS_OF_SECRETS = re.compile(
    r"passw|passph|passc|kennw|token|secret|credential|login|auth(?!or)|bearer|webhook|apikey"
    r"|(?<![a-z])(?:pass|pwd?|psk|pin|keys?|creds?|user(?:name)?|admin)(?![a-z])",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W\d_]{1,24}|[A-Za-z]{0,3}\d{1,5}[A-Za-z]{0,2}\d?")
_VARIABLE = re.compile(r"[A-Z]{1,24}\d{0,2}(?:[_.-][A-Z]{0,24}+\d{0,2}+)*+|[a-z]{1,16}(?:_[a-z]{1,16})+")


def redacted(text: str) -> str:
    """The config's text, which means the same unless a secret stood in place of its name."""
    hidden_until = 0

    def replaced(part: re.Match[str]) -> str:
        nonlocal hidden_until
        if part["key"]:
            hidden_until = part.end()
            kept = is_name(part["kind"], part["name"].strip("\"'"))
            return part[0] if kept else f'{part["key"]}"{LEFT_OUT}"'
        if not (comment := part["comment"]):
            return part[0]
        # A secret may stand by itself beside its key, or on the line after the one that announces it.
        follows = hidden_until and _NEXT_TO.fullmatch(text, hidden_until, part.start())
        if follows or _SPEAKS_OF_SECRETS.search(comment):
            hidden_until = part.end()
        elif _is_prose(comment):
            return comment
        return f"# {LEFT_OUT}"

    return _PARTS.sub(replaced, text)


def is_name(kind: str, given: str) -> bool:
    """Whether the value of a `*_env` or `*_file` key reads as a name, and not as the secret itself."""
    if kind == "env":
        return bool(_VARIABLE.fullmatch(given))
    is_path = given.startswith(("/", "./", "../", "~/")) or re.fullmatch(r"[\w ./-]+\.[a-z]{1,10}", given)
    return "://" not in given and bool(
        is_path or re.fullmatch(r"[a-z]{1,16}(?:[/_.-][a-z]{1,16}\d?)*", given)
    )


def withheld_names(plant: Plant) -> list[str]:
    """A warning for each secret whose variable's name was kept out of the record."""
    return [
        f"{secret.key}: its value may be the secret itself, so it is not recorded; keep the secret in a file"
        " or a variable, and give that a plain name, such as plc.password or PLC_PASSWORD"
        for secret in _secrets_in(plant)
        if secret.withheld
    ]


def misplaced_secrets(plant: Plant) -> Iterator[str]:
    """What a config that an earlier release stored holds in place of a secret's name."""
    for secret in _secrets_in(plant):
        if secret.env and secret.env != LEFT_OUT and not is_name("env", secret.env):
            yield secret.env
        elif secret.file and (address := re.search(r"[\w+]+:/.*", str(secret.file))):
            yield address[0]


def named_secret(key: str, kind: str, given: str, folder: Path) -> Secret:
    name, withheld = (given, "") if is_name(kind, given) else (LEFT_OUT, given)
    if kind == "env":
        return Secret(f"{key}_env", env=name, withheld=withheld, folder=folder)
    # Not resolved: a link to a secret may be pointed elsewhere when the secret is changed.
    return Secret(f"{key}_file", file=folder / name, withheld=withheld, folder=folder)


def _secrets_in(value: object) -> Iterator[Secret]:
    if isinstance(value, Secret):
        yield value
    elif is_dataclass(value):
        for field in fields(value):
            if field.name != "lines":  # they hold none, and may be large
                yield from _secrets_in(getattr(value, field.name))
    elif isinstance(value, dict | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _secrets_in(item)


def _is_prose(comment: str) -> bool:
    words = re.split(r"""[\s#.,;()\[\]"'`/%°’_–—-]+|[:?!](?=\s|$)|(?<=\d):(?=\d)""", comment)
    return all(
        _WORD.fullmatch(word) and (len(word) < 6 or word[1:].islower() or word.isupper())
        for word in filter(None, words)
    )
