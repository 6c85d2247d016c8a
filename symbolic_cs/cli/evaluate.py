"""The command eval."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Callable
from typing import Any

import click

from ..errors import InputError
from ..version import __version__
from . import arguments
from .program import waiting

JSON_FORMAT = 1


def _read_point(texts: dict[str, str], exact: bool) -> dict[str, Any]:
    from ..sweeps.values import read_number

    for name, text in texts.items():
        if ":" in text or text.startswith("["):
            raise InputError(f"{name}={text}: eval takes one value; use sweep for many")
    return {name: read_number(text, name, exact) for name, text in texts.items()}


@click.command("eval")
@click.argument("system")
@arguments.assignments_argument
@click.option("--verify", is_flag=True, help="Prove the value in mpmath.")
@click.option("--digits", type=int, metavar="N", help="Digits of --verify, which it implies, or of --thresholds.")
@click.option("--roof", is_flag=True, help="Add the bracket on the convex roof, and a verdict.")
@click.option("--thresholds", is_flag=True, help="Add each T at which C_s reaches or leaves 0; needs no T.")
@click.option("--decomposition", is_flag=True, help="Add the optimal weights of levels and product states.")
@click.option("--closed-form", is_flag=True, help="Add the exact formula for C_s around the point.")
@click.option("--keep", type=int, metavar="N", help="Add C_s of the N lowest levels, with a bound on its error.")
@arguments.level_cost_option
@arguments.cut_option
@arguments.seed_option
@click.option("--json", "as_json", is_flag=True, help='Print JSON; the key of C_s is "cs".')
def evaluate(
    system: str,
    assignments: tuple[str, ...],
    verify: bool,
    digits: int | None,
    roof: bool,
    thresholds: bool,
    decomposition: bool,
    closed_form: bool,
    keep: int | None,
    seed: int,
    as_json: bool,
    **rule: Any,
) -> None:
    """Compute C_s at one point.

    \b
    A VALUE is a number such as -1, 1/2, sqrt(2) or inf. A coupling left out is 0:
      symbolic-cs eval line J1=-1 J2=0.8 T=0.2 --roof
    """
    from ..derivation import derive
    from ..sweeps.plan import NO_ROOF_OF_CUT
    from . import answers

    if roof and rule["cut"]:
        raise InputError(NO_ROOF_OF_CUT)
    if closed_form and rule["cut"]:
        raise InputError("closed forms are those of the N-partite concurrence, so they do not go with a cut")
    verify = verify or (digits is not None and not thresholds)
    precision: dict[str, Any] = {} if digits is None else {"digits": digits}
    d = derive(system)
    point = _read_point(arguments.read_assignments(d, assignments), exact=verify or thresholds or closed_form)
    couplings = {symbol.name: point.get(symbol.name, 0) for symbol in d.couplings}

    at_point = "T" in point or closed_form or not thresholds
    # Whether each is wanted, what to call the wait for it, and how to get it.
    steps: list[tuple[bool, str, Callable[[], answers.Answer]]] = [
        (at_point, "C_s", lambda: answers.cs(d, point, **rule)),
        (verify, "the certificate", lambda: answers.verified(d.verify(**point, **rule, **precision))),
        (decomposition, "the decomposition", lambda: answers.decomposition(d.decomposition(**point, **rule))),
        (
            closed_form,
            "the formula",
            lambda: answers.closed_form(d.closed_form(level_cost=rule["level_cost"], **point)),
        ),
        (keep is not None, "the truncation", lambda: answers.truncation(d.truncated(keep=keep or 0, **point, **rule))),
        (thresholds, "the thresholds", lambda: answers.thresholds(d.thresholds(**couplings, **rule, **precision))),
        (roof and "T" in point, "the roof and its proof", lambda: answers.roof(d.roof(seed=seed, **point))),
        (
            roof and thresholds,
            "the roof's end",
            lambda: answers.roof_threshold(d.roof_threshold(seed=seed, **couplings)),
        ),
    ]
    stated = {name: float(value) for name, value in (couplings | point).items()}
    data = {"format": JSON_FORMAT, "version": __version__, "system": d.name, "point": stated, **rule}
    unprinted = f"{d.name} at " + ", ".join(f"{name} = {value:.15g}" for name, value in stated.items())
    for label, compute in (step[1:] for step in steps if step[0]):
        with waiting(f"computing {label} ..."):
            answer = compute()
        data |= answer.data
        unprinted += f"\n{answer.text}\n"
        if sys.stdout.isatty() and not as_json:  # a person gets each part as it comes, a program all or nothing
            print(unprinted, end="", flush=True)
            unprinted = ""
    print(json.dumps(_finite(data), indent=2, allow_nan=False) + "\n" if as_json else unprinted, end="")


def _finite(data: Any) -> Any:
    """JSON has no infinity. The text "inf" is what float() and this command read."""
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    return str(data) if isinstance(data, float) and math.isinf(data) else data
