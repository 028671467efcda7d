"""Tidy cells, and move between Polars and NumPy."""

import numpy as np
import polars as pl

from spectra.core.types import BoolArray, FloatArray

BLANKS = (
    *("", "-", "--", "—", "–", ".", "?", "\\n", "na", "n/a", "#n/a", "<na>", "nan", "nat"),
    *("null", "(null)", "none", "nil", "unknown", "missing", "0000-00-00", "0000-00-00 00:00:00"),
)
"""The ways in which people and programs write "no value", in lower case."""


def tidy(cells: pl.Series) -> pl.Series:
    """Return cells as lower-case text without padding or typographic forms. Blanks become null."""
    text = cells.cast(pl.String)
    if text.str.len_bytes().sum() != text.str.len_chars().sum():
        text = text.str.normalize("NFKC").str.replace_all("−", "-", literal=True)
    text = text.str.strip_chars(" \t\r\n'\"\ufeff\u200b\u200e").str.to_lowercase()
    return text.set(text.is_in(BLANKS).fill_null(False), None)


def labels(cells: pl.Series) -> pl.Series:
    """Return cells as trimmed text in their own letter case, with whole numbers written whole."""
    text = cells.cast(pl.String).str.strip_chars().fill_null("")
    return text.str.strip_suffix(".0") if cells.dtype.is_float() else text


def is_blank(cells: pl.Series) -> BoolArray:
    """Say which cells hold no value."""
    if cells.dtype.is_float():
        return np.isnan(floats(cells))
    return (tidy(cells) if is_text(cells) else cells).is_null().to_numpy()


def is_text(cells: pl.Series) -> bool:
    return not (cells.dtype.is_numeric() or cells.dtype.is_temporal())


def is_plain(cells: pl.Series) -> bool:
    """Say whether cells can be written as text, as lists and Python objects cannot."""
    return not (cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary))


def floats(cells: pl.Series) -> FloatArray:
    """Return a writable array of the cells that are plain numbers, with NaN for the rest."""
    return cells.cast(pl.Float64, strict=False).to_numpy(writable=True)


def matches(text: pl.Series, pattern: str) -> BoolArray:
    """Say which cells match the whole of a regular expression."""
    return text.str.contains(f"^(?:{pattern})$").fill_null(False).to_numpy()


def unread(values: FloatArray, text: pl.Series) -> BoolArray:
    """Say which cells hold something that has not been given a value yet."""
    return np.isnan(values) & text.is_not_null().to_numpy()


def spread(text: pl.Series, distinct: pl.Series, values: list[float]) -> FloatArray:
    """Give each cell the value that was worked out once for its text."""
    known = pl.Series(values, dtype=pl.Float64)
    return floats(text.replace_strict(distinct, known, default=None, return_dtype=pl.Float64))
