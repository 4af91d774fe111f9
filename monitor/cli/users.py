"""`woolwatch user`: the console's accounts."""

import getpass
import sys
from typing import Annotated

import typer

from monitor.changes import accounts
from monitor.changes.accounts import AccountRole
from monitor.cli.shared.options import DEFAULT_CONFIG, Config, Json, changing, opened
from monitor.cli.shared.output import print_documents, print_json, say

app = typer.Typer()
user = typer.Typer(no_args_is_help=True, help="Add, change and remove the console's accounts.")
app.add_typer(user, name="user")

Name = Annotated[str, typer.Argument(help="The person's name, as it will stand in the ledger.")]


@user.command()
def add(name: Name, role: AccountRole = AccountRole.OPERATOR, config: Config = DEFAULT_CONFIG) -> None:
    """Add an account. The password is asked for, or read from standard input."""
    with changing(config) as record:
        accounts.add_account(record, name, role, _password(), getpass.getuser())
    say(f"{name} can log in as {role}.")


@user.command()
def password(name: Name, config: Config = DEFAULT_CONFIG) -> None:
    """Set a new password, which ends the account's logins."""
    with opened(config) as record:
        accounts.set_password(record, name, _password(), getpass.getuser())


@user.command()
def role(name: Name, role: AccountRole, config: Config = DEFAULT_CONFIG) -> None:
    """Change what an account may do."""
    with opened(config) as record:
        accounts.set_role(record, name, role, getpass.getuser())


@user.command()
def remove(name: Name, config: Config = DEFAULT_CONFIG) -> None:
    """Remove an account. Its entries stay in the ledger."""
    with opened(config) as record:
        accounts.remove_account(record, name, getpass.getuser())


@user.command("list")
def list_accounts(config: Config = DEFAULT_CONFIG, as_json: Json = False) -> None:
    """List the accounts."""
    with opened(config) as record:
        rows = [{"name": account.name, "role": account.role} for account in accounts.accounts(record)]
    if as_json:
        return print_json(rows)
    return print_documents(rows, "name", "role")


def _password() -> str:
    """Never an option, which would show in the process list and the shell's history."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")
