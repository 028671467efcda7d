"""Queues as linear filters: arrival rate in, occupancy out.

Choose a service law, make a queue of it, and ask for its response to a signal from `spectra`.
"""

from lti.analysis import Analysis, Validation, analyze
from lti.data import sample_log
from lti.decisions import (
    ArrivalSchedule,
    Performance,
    Plan,
    Shift,
    ShiftSchedule,
    erlang_b,
    erlang_c,
    recover_arrivals,
    schedule_shifts,
    shape_arrivals,
    staff,
)
from lti.fitting import IdentifiedLaw, LawFit, fit_laws, identify_law
from lti.forecasting import ArrivalForecast, Backtest, Forecast, forecast
from lti.laws import (
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Law,
    Lognormal,
    Lomax,
    Mixture,
    PhaseType,
    Uniform,
    Weibull,
)
from lti.plots import bode_plot
from lti.queues import (
    ApproximationErrors,
    Extremes,
    FilterBank,
    FilterResponse,
    InfiniteServer,
    Stream,
    WeightedOccupancy,
)
from lti.queues.markov import (
    IntervalAverages,
    MarkovQueue,
    MarkovResponse,
    Moments,
    RandomIntervalResponse,
    ServicePolicy,
    Stationary,
    optimal_service_rates,
    random_interval_response,
)
from lti.queues.network import Network, NetworkResponse
from lti.report import write_report
from lti.results import Response, SteadyState
from lti.simulation import Controller, Estimate, QueueState, Simulation, simulate
from lti.systems import Delay, Margins, System
from spectra import __version__ as __version__

__all__ = [
    "Analysis",
    "ApproximationErrors",
    "ArrivalForecast",
    "ArrivalSchedule",
    "Backtest",
    "Controller",
    "Delay",
    "Deterministic",
    "Empirical",
    "Erlang",
    "Estimate",
    "Exponential",
    "Extremes",
    "FilterBank",
    "FilterResponse",
    "Forecast",
    "Gamma",
    "Hyperexponential",
    "IdentifiedLaw",
    "InfiniteServer",
    "IntervalAverages",
    "Law",
    "LawFit",
    "Lognormal",
    "Lomax",
    "Margins",
    "MarkovQueue",
    "MarkovResponse",
    "Mixture",
    "Moments",
    "Network",
    "NetworkResponse",
    "Performance",
    "PhaseType",
    "Plan",
    "QueueState",
    "RandomIntervalResponse",
    "Response",
    "ServicePolicy",
    "Shift",
    "ShiftSchedule",
    "Simulation",
    "Stationary",
    "SteadyState",
    "Stream",
    "System",
    "Uniform",
    "Validation",
    "Weibull",
    "WeightedOccupancy",
    "analyze",
    "bode_plot",
    "erlang_b",
    "erlang_c",
    "fit_laws",
    "forecast",
    "identify_law",
    "optimal_service_rates",
    "random_interval_response",
    "recover_arrivals",
    "sample_log",
    "schedule_shifts",
    "shape_arrivals",
    "simulate",
    "staff",
    "write_report",
]
