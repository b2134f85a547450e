"""The flags that shape a Fejér process."""

import argparse
from typing import Any

_NAMES = ("blocks", "local_steps", "coupling", "relaxation")


def add_fejer_flags(parser: argparse.ArgumentParser, when: str) -> None:
    group = parser.add_argument_group(f"Fejer steps, with {when}")
    group.add_argument("--blocks", type=int, metavar="N", help="blocks of coordinates (default: 1)")
    group.add_argument(
        "--local-steps", type=int, metavar="N", help="steps of a block in a round (default: 1)"
    )
    group.add_argument(
        "--coupling", choices=("exchange", "anchored"), help="where a block freezes the others"
    )
    group.add_argument("--relaxation", type=float, metavar="FACTOR", help="lengthens each step (default: 1)")


def fejer_options(args: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in _NAMES if (value := getattr(args, name)) is not None}
