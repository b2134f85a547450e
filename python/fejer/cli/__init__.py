"""The `fejer` command."""

from fejer.cli._main import main

__all__ = ["main"]
