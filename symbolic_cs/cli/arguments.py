"""The arguments and options that commands share."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from ..errors import InputError

if TYPE_CHECKING:
    from ..derivation import Derivation


def _sites(_context: click.Context, _option: click.Parameter, text: str | None) -> list[int] | None:
    if text is None:
        return None
    if not re.fullmatch(r"\[?\s*[0-9]{1,6}(?:[,\s]+[0-9]{1,6})*\s*\]?", text):
        raise click.BadParameter(f"expected the numbers of sites, as in 1,2, not {text!r}")
    return [int(site) for site in re.findall("[0-9]+", text)]


assignments_argument = click.argument("assignments", nargs=-1, metavar="NAME=VALUE...")
level_cost_option = click.option(
    "--level-cost",
    type=click.Choice(["basis", "least"], case_sensitive=False),
    default="basis",
    help="A level costs the mean C of its basis (the paper's C_s, the default), or its least C.",
)
cut_option = click.option(
    "--cut", metavar="SITES", callback=_sites, help="Use the I-concurrence between these sites (1,2) and the rest."
)
seed_option = click.option("--seed", type=int, default=0, metavar="N", help="Seed of the search for the roof.")
quiet_option = click.option("--quiet", "-q", is_flag=True, help="Show no progress.")


def read_assignments(derivation: Derivation, words: Sequence[str]) -> dict[str, str]:
    """The text of each value, under the system's own spelling of its name."""
    known = [*(symbol.name for symbol in derivation.couplings), "T"]
    values: dict[str, str] = {}
    for word in words:
        name, equals, text = word.partition("=")
        name = unicodedata.normalize("NFKC", name).strip()
        if not equals or not name:
            raise InputError(f"expected NAME=VALUE, not {word!r}; the names are {', '.join(known)}")
        if "=" in text:
            raise InputError(f"{word!r} holds several values; put spaces between them")
        alike = [other for other in known if other.casefold() == name.casefold()]
        name = alike[0] if len(alike) == 1 else name
        if name not in known:
            raise InputError(f"unknown coupling {name!r}; the names are {', '.join(known)}")
        if name in values:
            raise InputError(f"{name} is given twice")
        values[name] = text.strip().removesuffix(",")  # as in J1=-1, J2=0.8
    return values
