"""How long does one server's queue last after an overloaded noon?

The day has 48 intervals of ten minutes, and a service takes one minute. With intervals of
exponential length the answer is one recursion. Cutting each into more parts makes its length more
nearly fixed, and the answer tends to that of the forward equations.
"""

import matplotlib.pyplot as plt
import numpy as np

import lti
import spectra

rates = 0.8 - 0.45 * np.cos(2 * np.pi * (np.arange(48) + 0.5) / 48)
fixed = lti.MarkovQueue(1).response(spectra.Trace(rates, 10))
hours = 8 + fixed.time / 60

_, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for parts in (1, 4, 16):
    random = lti.random_interval_response(rates.repeat(parts), 1, 10 / parts)
    ends = slice(parts - 1, None, parts)
    gap = np.abs(random.variance[ends] - fixed.variance).max()
    print(f"{parts:2} parts per interval: the variance is within {gap:.1f} of the fixed answer")
    for ax, values in zip(axes, (random.mean, random.variance), strict=True):
        ax.plot(hours, values[ends], label=f"random, {parts} per interval")

overload = np.flatnonzero(rates > 1)
begins, stops = hours[overload[0] - 1], hours[overload[-1]]
print(f"Overloaded from {begins:.1f} h to {stops:.1f} h")
print(f"The mean peaks at {fixed.mean.max():.1f} at {hours[fixed.mean.argmax()]:.1f} h")

for ax, name in zip(axes, ("mean", "variance"), strict=True):
    ax.plot(hours, getattr(fixed, name), "k--", label="fixed intervals")
    ax.axvspan(begins, stops, color="0.92", label="overload")
    ax.set(xlabel="hour of the day", ylabel=f"{name} of the number present")
axes[0].legend(frameon=False, loc="upper left", fontsize="small")
plt.savefig("overloaded_noon.png")
