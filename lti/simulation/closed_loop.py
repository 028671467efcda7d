"""Play runs under a controller: the event loop pauses at each sample and at each command."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from lti.simulation import events
from lti.simulation.controller import Controller, QueueState
from lti.simulation.customers import Batch, Customers, one_run
from lti.simulation.events import Discipline, Progress
from lti.simulation.grid import Grid
from lti.simulation.schedule import Shifts
from lti.simulation.tallies import Observer
from spectra.core import checks
from spectra.core.types import FloatArray

_MAX_SAMPLES = 10_000_000
"""The most samples in one replication."""

_ROUNDING = 1e-9
"""Times that differ by this share of a sample, as 0.3 and 3 × 0.1 do, are the same time."""


class ClosedLoop:
    """A controller joined to a queue.

    Servers go on being set past the grid's end, for up to as long again, while anyone is present.

    Attributes:
        sets_servers: Whether the commands are servers, and not a share to admit.
        first: The control until the first command takes effect.
    """

    def __init__(self, controller: Controller, rules: Discipline, grid: Grid) -> None:
        span = (grid.stop - grid.start) / controller.dt
        if span > _MAX_SAMPLES:
            raise ValueError(
                f"the controller's dt={controller.dt:g} makes {span:.2g} samples from t="
                f"{grid.start:.12g} to t={grid.stop:.12g}, above the limit of {_MAX_SAMPLES:,}; "
                "sample less often, or simulate a shorter span"
            )
        self._controller, self._rules, self._grid = controller, rules, grid
        self.sets_servers = controller.sets == "servers"
        self._needed = math.floor(span + _ROUNDING) + 1
        steps = np.arange(2.0 * self._needed)
        lag = controller.delay / controller.dt
        lag = round(lag) if abs(lag - round(lag)) < _ROUNDING else lag
        self._samples, self._effects = self._on_grid(steps), self._on_grid(steps + lag)
        self._setpoints = checks.vector("setpoint", controller.setpoint(self._samples))
        self._biases = self._bias(np.r_[grid.start, self._effects])
        self.first = self._limit(self._biases[0])

    def run_batch(self, batch: Batch, observer: Observer, first_row: int) -> FloatArray:
        """Do as `events.run_batch`, and return the control in each run at the grid's times."""
        control = np.empty((batch.initial.size, self._grid.times.size))
        for run in range(batch.initial.size):
            customers = one_run(batch, run)
            commands = self._play(customers, observer, first_row + run)
            in_force = np.searchsorted(self._effects[: len(commands)], self._grid.times, "right")
            control[run] = np.r_[self.first, commands][in_force]
            events.observe_run(customers, observer, first_row + run)
        return control

    def _play(self, customers: Customers, observer: Observer, row: int) -> list[float]:
        """Run to the end, and return the command given at each sample."""
        command, progress = self._new_rule(), events.opening()
        commands: list[float] = []
        delayed: deque[tuple[float, float]] = deque()
        control, seen, memory = self.first, int(customers.found), dict[str, object]()
        on_duty = np.empty(1)
        rules = self._rules
        if self.sets_servers:
            rules = rules._replace(shifts=Shifts(np.array([math.inf]), on_duty))

        def advance(until: float) -> Progress:
            nonlocal progress, control
            while True:
                on_duty[0], share = control, 1.0 if self.sets_servers else control
                due = bool(delayed) and delayed[0][0] <= until
                pause = delayed[0][0] if due else until
                if pause > progress.time or not due:
                    progress = events.advance(
                        customers, rules, share, progress, pause, observer, row
                    )
                if not due:
                    return progress
                control = delayed.popleft()[1]

        for k, now in enumerate(self._samples.tolist()):
            _, arrived, _, busy, waiting, _ = advance(now)
            if k >= self._needed and not (self.sets_servers and busy + waiting):
                break
            state = QueueState(now, busy + waiting, waiting, busy, arrived - seen, control, memory)
            commands.append(self._limit(command(k, state), now))
            delayed.append((float(self._effects[k]), commands[-1]))
            seen = arrived
        advance(math.inf)
        return commands

    def _new_rule(self) -> Callable[[int, QueueState], float]:
        """The command at sample number k, from a controller at rest."""
        controller = self._controller
        if not (system := controller.system):
            return lambda k, state: controller.rule(state)
        x, (low, high) = np.zeros(system.B.size), controller.limits

        def command(k: int, state: QueueState) -> float:
            nonlocal x
            bias = self._biases[k + 1]
            error = self._setpoints[k] - getattr(state, controller.measures)
            output, x = system.step(x, error, low - bias, high - bias)
            return bias + output

        return command

    def _limit(self, command: float, now: float | None = None) -> float:
        low, high = self._controller.limits
        try:
            value = min(max(float(np.asarray(command).item()), low), high)
        except (TypeError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(
                f"the controller gave {command!r} at t={now or self._grid.start:.12g}, "
                "but a command must be one finite number"
            )
        return float(math.floor(value + 0.5)) if self.sets_servers else value

    def _bias(self, t: FloatArray) -> FloatArray:
        if self._controller.bias is not None:
            return checks.vector("bias", self._controller.bias(t))
        if not self.sets_servers:
            return np.ones(t.size)
        ends, servers = self._rules.shifts
        if math.isinf(servers[0]):
            raise ValueError("a controller of servers needs a number to start from; give servers=")
        return servers[np.searchsorted(ends, t, "right")]

    def _on_grid(self, steps: FloatArray) -> FloatArray:
        """The times after these numbers of samples, moved onto observed times within rounding."""
        dt, times = self._controller.dt, self._grid.times
        t = self._grid.start + dt * steps
        slack = _ROUNDING * dt + 2 * np.spacing(np.abs(t))
        nearest = times[np.minimum(np.searchsorted(times, t - slack), times.size - 1)]
        return np.where(np.abs(nearest - t) <= slack, nearest, t)
