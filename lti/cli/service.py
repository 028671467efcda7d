"""Service laws and lengths of time, as they are written on the command line."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer

from lti import laws
from spectra.core.units import parse_duration

SERVICE_HELP = (
    "The law of a stay, as in lognormal:mean=4min,scv=2. Also exponential:mean, "
    "deterministic:mean, erlang:mean,k, gamma:mean,scv, weibull:mean,shape, lomax:mean,shape, "
    "uniform:low,high and hyperexponential:mean,scv."
)

Service = Annotated[str | None, typer.Option("--service", metavar="SPEC", help=SERVICE_HELP)]
Sampled = Annotated[
    Literal["start", "end", "average"] | None,
    typer.Option(help="When in each interval an occupancy column was read."),
]

_FORMS: list[tuple[str, tuple[str, ...], Callable[..., laws.Law]]] = [
    ("exponential", ("mean",), laws.Exponential),
    ("deterministic", ("mean",), laws.Deterministic),
    ("erlang", ("mean", "k"), laws.Erlang),
    ("gamma", ("mean", "scv"), laws.Gamma),
    ("lognormal", ("mean", "scv"), laws.Lognormal),
    ("weibull", ("mean", "shape"), laws.Weibull),
    ("lomax", ("mean", "shape"), laws.Lomax),
    ("uniform", ("low", "high"), laws.Uniform),
    ("hyperexponential", ("mean", "scv"), laws.Hyperexponential.balanced),
    ("hyperexponential", ("probs", "means"), laws.Hyperexponential),
]
_EXAMPLES = {
    "mean": "4min",
    "low": "1min",
    "high": "7min",
    "k": "3",
    "scv": "2",
    "shape": "2.5",
    "probs": "0.9/0.1",
    "means": "2min/20min",
}


def parse_length(flag: str, text: str, *, allow_zero: bool = False) -> float:
    """Return the seconds in the value of a flag such as ``--bin``. It must carry its unit."""
    seconds = parse_duration(flag.lstrip("-").replace("-", "_"), text)
    if not math.isfinite(seconds) or seconds < 0 or not (seconds or allow_zero):
        raise ValueError(f"{flag} {text!r} must be a positive length of time, as in '5min'")
    return seconds


def parse_service(spec: str, flag: str = "--service") -> laws.Law:
    """Return the law that a text such as ``"lognormal:mean=4min,scv=2"`` names, in seconds."""
    family, _, rest = (part.strip() for part in spec.lower().partition(":"))
    forms = [(names, build) for name, names, build in _FORMS if name == family]
    if not forms:
        known = ", ".join(dict.fromkeys(name for name, _, _ in _FORMS))
        raise ValueError(
            f"{flag} {spec!r} names no law; write one as in 'lognormal:mean=4min,scv=2', "
            f"choosing from {known}"
        )
    pairs = [[side.strip() for side in item.partition("=")] for item in rest.split(",")]
    for names, build in forms:
        if sorted(name for name, _, _ in pairs) == sorted(names):
            try:
                return build(**{name: _value(name, text) for name, _, text in pairs})
            except ValueError as error:
                raise ValueError(f"{flag} {spec!r}: {error}") from None
    examples = (",".join(f"{name}={_EXAMPLES[name]}" for name in names) for names, _ in forms)
    wanted = " or ".join(f"'{family}:{example}'" for example in examples)
    raise ValueError(f"{flag} {spec!r} does not give this law's parameters; write {wanted}")


def _value(name: str, text: str) -> Any:
    if name in ("probs", "means"):
        return [_value(name[:-1], item) for item in text.split("/")]
    if name in ("mean", "low", "high"):
        return 0.0 if text == "0" else parse_duration(name, text)
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{name}={text!r} must be a number") from None
