"""A config holds where a secret is kept, never the secret."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from pydantic import Field

from monitor.plant.errors import InputError

LEFT_OUT = "(left out)"
_CREDENTIALS = Path("/run/credentials")


@dataclass(frozen=True)
class Secret:
    """Outside the service, what systemd would hand it is looked for beside the config."""

    key: str
    """The config key that named it, for messages."""
    file: Path | None = None
    env: str | None = None
    withheld: Annotated[str, Field(exclude=True)] = field(default="", compare=False, repr=False)
    """The name as typed, if that may be the secret itself. It is used, and never stored or shown."""
    folder: Annotated[Path | None, Field(exclude=True)] = field(default=None, compare=False, repr=False)
    """The config's."""

    def reveal(self) -> str:
        return self._from_file(self.file) if self.file else self._from_environment()

    def _from_file(self, shown: Path) -> str:
        path, advice = shown.parent / self.withheld if self.withheld else shown, ""
        if self.folder and path.parent.parent == _CREDENTIALS and not os.access(path, os.R_OK):
            path = shown = self.folder / "credentials" / path.name
            advice = "; outside the service, run this with sudo, which finds a systemd credential there"
        try:
            return path.read_text(encoding="utf-8-sig").strip("\r\n")
        except OSError as error:
            raise InputError(f"{self.key}: cannot read {shown}: {error.strerror}{advice}") from None
        except UnicodeError:
            raise InputError(f"{self.key}: {shown} is not UTF-8 text; save it as UTF-8") from None

    def _from_environment(self) -> str:
        name = self.withheld or self.env or ""
        if value := os.environ.get(name) or self._service_environment().get(name):
            return value
        advice = "; give a variable's name here, and the secret in that variable" if self.withheld else ""
        raise InputError(f"{self.key}: the environment variable {self.env} is not set{advice}")

    def _service_environment(self) -> dict[str, str]:
        """The unit's `EnvironmentFile`, in which a value may stand in quotes."""
        found = {}
        with suppress(OSError, UnicodeError):
            if self.folder:
                for line in (self.folder / "environment").read_text().splitlines():
                    name, _, value = (part.strip() for part in line.partition("="))
                    quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
                    found[name] = value[1:-1] if quoted else value
        return found
