"""Does anything but the mean stay matter? Four laws with a mean of four hours, overlaid."""

import numpy as np

import lti

laws = {
    "fixed": lti.Deterministic("4h"),
    "exponential": lti.Exponential("4h"),
    "lognormal, scv 4": lti.Lognormal("4h", scv=4),
    "Lomax, shape 1.5": lti.Lomax("4h", shape=1.5),
}
daily = 2 * np.pi / 86400
for name, law in laws.items():
    queue = lti.InfiniteServer(law)
    print(f"{name:18} damping {queue.damping(daily):.2f}, lag {queue.lag(daily) / 60:.0f} min")

damping, _ = lti.bode_plot(laws.values(), labels=list(laws), periods=["1h", "30d"])
damping.figure.savefig("same_mean_different_lag.png")
