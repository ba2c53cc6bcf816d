"""Passwords never come from the command line, where other users of the machine could read them."""

import os
import sys

import typer

from gateway.errors import Refused

BACKUP_PASSWORD = "GATEWAY_BACKUP_PASSWORD"


def typed_password(*, is_new: bool) -> str:
    """From a prompt, or else the first line of standard input."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=is_new, err=True))
    return sys.stdin.readline().rstrip("\r\n")


def backup_password(*, is_new: bool) -> str:
    password = os.environ.get(BACKUP_PASSWORD) or typed_password(is_new=is_new)
    if not password:
        raise Refused(
            f"an encrypted backup needs a password: set {BACKUP_PASSWORD}, or type it at a terminal"
        )
    return password
