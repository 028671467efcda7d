"""Backtests on simulated logs of several kinds: `python -m tests.benchmarks.accuracy_forecast`.

Each row pools three logs, with up to 20 forecasts of 24 hours on each. The ratio is the pinball
loss over that of the best simple method in `Forecast.backtest`.
"""

import numpy as np

import lti
from tests.benchmarks import simulated_logs


def main():
    print("| Simulated log | Ratio of loss | In the 90% band |\n|---|--:|--:|")
    for kind in simulated_logs.KINDS:
        logs = (simulated_logs.recording(*kind(np.random.default_rng(s))) for s in (11, 12, 13))
        records = [lti.forecast(log, "24h").backtest(20) for log in logs]
        ratio = np.exp(np.mean([np.log(record.ratio) for record in records]))
        coverage = np.mean([record.scores[0].coverage_90 for record in records])
        print(f"| {kind.__name__.replace('_', ' ')} | {ratio:.2f} | {coverage:.0%} |", flush=True)


if __name__ == "__main__":
    main()
