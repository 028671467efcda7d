"""``lti filter``: counts in, occupancy out, a line at a time."""

import copy
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from lti.cli.pipe import Pipe
from lti.cli.service import Service, parse_length, parse_service
from lti.cli.terminal import note
from lti.queues.infinite_server.model import InfiniteServer
from lti.queues.infinite_server.stream import Stream
from spectra.core.files import remove_drafts

_COMPARED_BINS = 4096


def filter_counts(
    service: Service = None,
    bin_: Annotated[
        str | None, typer.Option("--bin", metavar="TIME", help="The time that each count covers.")
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Resume from this file if it exists, and keep it in step with what is printed.",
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
    with Pipe() as pipe:
        with pipe.interruptible():
            stream = _open_stream(service, bin_, state)
        steps = 0 if ahead is None else _whole_bins(ahead, stream.dt)
        for counts in filter(None, _batches(pipe.read())):
            before, printed = copy.copy(stream), pipe.printed
            try:
                with pipe.interruptible():
                    lines = _answers(stream, counts, steps)
                pipe.write(lines)
            finally:  # the state takes in only those counts whose answers are out
                if (answered := pipe.printed - printed) < len(counts):
                    stream = before
                    stream.update(counts[:answered])
                if state is not None:
                    stream.save(state)


def _answers(stream: Stream, counts: list[float], steps: int) -> list[str]:
    if not steps:
        return [f"{now:.10g}\n" for now in stream.update(counts).tolist()]
    return [f"{stream.update(n):.10g},{stream.project(steps, n)[-1]:.10g}\n" for n in counts]


def _open_stream(service: str | None, bin_: str | None, state: Path | None) -> Stream:
    queue = None if service is None else InfiniteServer(parse_service(service))
    dt = None if bin_ is None else parse_length("--bin", bin_)
    if state is not None:
        remove_drafts(state)
    if state is not None and state.exists():
        stream = Stream.load(state)
        if (dt or stream.dt) != stream.dt or (queue and not _same_filter(stream, queue)):
            raise ValueError(
                f"{state} was saved with another --service or --bin; "
                "leave those out to resume it, or name a new file"
            )
        note(
            f"Resuming {state} at occupancy {stream.occupancy:.10g}. Counts taken so far: "
            f"{stream.bins}; the next is number {stream.bins + 1}."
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


def _batches(source: Iterable[list[bytes]]) -> Iterator[list[float]]:
    """Yield the counts that have come so far. Those before a bad line are yielded before it fails.

    A blank line before a count may stand for a missing bin, so it is an error too.
    """
    number, blank = 0, None
    for lines in source:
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
