"""A config holds where a secret is kept, never the secret."""

import os
from dataclasses import dataclass
from pathlib import Path

from monitor.plant.errors import InputError


@dataclass(frozen=True)
class Secret:
    key: str
    """The config key that named it, for messages."""
    file: Path | None = None
    env: str | None = None

    def reveal(self) -> str:
        if self.file is None:
            if not (value := os.environ.get(self.env or "")):
                raise InputError(f"{self.key}: the environment variable {self.env} is not set")
            return value
        try:
            return self.file.read_text(encoding="utf-8-sig").strip("\r\n")
        except OSError as error:
            raise InputError(f"{self.key}: cannot read {self.file}: {error.strerror}") from None
        except UnicodeError:
            raise InputError(f"{self.key}: {self.file} is not UTF-8 text; save it as UTF-8") from None
