"""``lti filter``: counts in, occupancy out, a line at a time."""

import io
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, cast

import numpy as np
import typer

from lti.cli.service import Service, parse_length, parse_service
from lti.queues.infinite_server.model import InfiniteServer
from lti.queues.infinite_server.stream import Stream

_MAX_LINE, _CHUNK = 1024, 1 << 20
_COMPARED_BINS = 4096


def filter_counts(
    service: Service = None,
    bin_: Annotated[
        str | None, typer.Option("--bin", metavar="TIME", help="The time that each count covers.")
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Resume from this file if it exists, and keep it current."
        ),
    ] = None,
    ahead: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Add a column: occupancy this much later, if the last count lasts."
        ),
    ] = None,
) -> None:
    """Read one count to a line from standard input, and print the occupancy after each."""
    stream = _open_stream(service, bin_, state)
    steps = 0 if ahead is None else _whole_bins(ahead, stream.dt)
    for counts in _batches():
        if steps:
            rows = [(stream.update(n), stream.project(steps, n)[-1]) for n in counts]
            lines = [f"{now:.10g},{later:.10g}\n" for now, later in rows]
        else:
            lines = [f"{now:.10g}\n" for now in stream.update(counts).tolist()]
        if state is not None:  # first, so that whatever has been printed has also been kept
            stream.save(state)
        sys.stdout.write("".join(lines))
        sys.stdout.flush()


def _open_stream(service: str | None, bin_: str | None, state: Path | None) -> Stream:
    queue = None if service is None else InfiniteServer(parse_service(service))
    dt = None if bin_ is None else parse_length("--bin", bin_)
    if state is not None and state.exists():
        stream = Stream.load(state)
        if (dt or stream.dt) != stream.dt or (queue and not _same_filter(stream, queue)):
            raise ValueError(
                f"{state} was saved with another --service or --bin; "
                "leave those out to resume it, or name a new file"
            )
        return stream
    if queue is None or dt is None:
        raise ValueError("--service and --bin are needed, unless --state names a saved stream")
    stream = queue.stream(dt)
    if state is not None:  # fail now, and not after taking counts, if it cannot be written
        stream.save(state)
    return stream


def _same_filter(stream: Stream, queue: InfiniteServer) -> bool:
    """Compare what one more burst of arrivals would add to each."""
    burst = 1 + stream.occupancy
    added = stream.project(_COMPARED_BINS, burst * np.eye(1, _COMPARED_BINS)[0])
    added -= stream.project(_COMPARED_BINS)
    expected = queue.taps(stream.dt, _COMPARED_BINS) * burst / stream.dt
    return bool(np.allclose(added, expected, rtol=0, atol=1e-8 * expected[0]))


def _whole_bins(ahead: str, dt: float) -> int:
    steps = parse_length("--ahead", ahead) / dt
    if not math.isclose(steps, round(steps)) or steps > 1e7:
        raise ValueError(f"--ahead {ahead!r} is {steps:g} bins; make it a whole number, up to 1e7")
    return round(steps)


def _batches() -> Iterator[list[float]]:
    """Yield the counts that have come so far. Those before a bad line are yielded before it fails.

    A blank line before a count may stand for a missing bin, so it is an error too.
    """
    number, blank = 0, None
    for lines in _lines():
        counts: list[float] = []
        for line in lines:
            number += 1
            text = line.decode("utf-8-sig", "replace").strip()
            if not text:
                blank = blank or number
            elif not text.startswith("#"):
                count = _count(text)
                if blank or count is None:
                    yield counts
                    raise ValueError(
                        f"line {blank or number} is {'blank' if blank else repr(text[:40])}, but "
                        "each line must be one count, zero or more, or a comment that starts with #"
                    )
                counts.append(count)
        yield counts


def _count(text: str) -> float | None:
    try:
        count = float(text)
    except ValueError:
        return None
    return count if 0 <= count < math.inf else None


def _lines() -> Iterator[list[bytes]]:
    """Yield the whole lines that standard input holds, without waiting for more."""
    stdin, rest = cast("io.BufferedIOBase", sys.stdin.buffer), b""
    while chunk := stdin.read1(_CHUNK):
        *lines, rest = (rest + chunk).split(b"\n")
        yield lines
        if len(rest) > _MAX_LINE:
            raise ValueError(f"a line is longer than {_MAX_LINE} bytes; give one count to a line")
    yield [rest]
