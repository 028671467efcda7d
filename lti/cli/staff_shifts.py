"""Shifts, as they are written on the command line."""

import re
from typing import Any

from lti.decisions import Shift
from spectra.core.units import parse_duration

SHIFT_HELP = (
    "Cover the plan with this kind of shift; repeatable. Give its length or a pattern of 1s and "
    "0s, then any of break, starts, cost and name, as in "
    "8h,break=30min,starts=06:00-10:00,cost=200. "
    "Join several breaks or starts with /. break=30min@3h-5h says when a break may begin."
)


def parse_shift(spec: str) -> Shift:
    """Return the shift that a text such as ``"8h,break=30min,cost=200"`` names."""
    first, *items = (item.strip() for item in spec.split(","))
    try:
        options: dict[str, Any] = {}
        for item in items:
            name, _, text = (side.strip() for side in item.partition("="))
            if (more := _option(name, text)).keys() & options.keys():
                raise ValueError(f"{name} is given twice; join several with /")
            options |= more
        is_pattern = re.fullmatch("[01]+", first)
        return Shift(
            list(map(int, first)) if is_pattern else parse_duration("length", first), **options
        )
    except ValueError as error:
        raise ValueError(f"--shift {spec!r}: {error}") from None


def _option(name: str, text: str) -> dict[str, Any]:
    if name == "name":
        return {"name": text}
    if name == "cost" and re.fullmatch(r"[\d.]+", text):
        return {"cost": float(text)}
    if name in ("start", "starts"):
        return {"starts": text.split("/")}
    if name not in ("break", "breaks"):
        raise ValueError(
            "after the length, write any of break=30min, starts=08:00, cost=200, name=day"
        )
    parts = [each.partition("@") for each in text.split("/")]
    windows = [(window.split("-")[0], window.split("-")[-1]) for _, _, window in parts if window]
    return {
        "breaks": [parse_duration("break", length) for length, _, _ in parts],
        "break_windows": [[parse_duration("break", t) for t in pair] for pair in windows] or None,
    }
