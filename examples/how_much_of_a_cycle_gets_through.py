"""How much of a cycle in arrivals reaches the occupancy, and how late?

Three queues have the same mean stay, that of the flights in the sample log. Their Bode plots differ
because the shapes of their stays do.
"""

import matplotlib.pyplot as plt
import numpy as np

import lti
import spectra

flights = lti.Empirical(spectra.read(lti.sample_log()).durations)
laws = {
    "measured flights": flights,
    "fixed stay": lti.Deterministic(flights.mean),
    "lognormal, scv 3": lti.Lognormal(flights.mean, scv=3),
}
day = 2 * np.pi / 86400
for name, law in laws.items():
    queue = lti.InfiniteServer(law)
    damping, lag = queue.damping(day), queue.lag(day) / 60
    print(f"{name}: keeps {damping:.0%} of a day's swing, {lag:.0f} min late")

figure, axes = plt.subplots(2, 2, sharex="col", figsize=(10, 5), layout="constrained")
options = {"periods": ["40min", "2w"], "labels": list(laws)}
lti.bode_plot(laws.values(), axes=axes[:, 0], dB=True, **options)
lti.bode_plot(laws.values(), axes=axes[:, 1], **options)
axes[0, 1].get_legend().remove()
axes[0, 1].set_ylabel("share of the swing kept")
figure.suptitle(f"Three queues with the same mean stay, {flights.mean / 60:.0f} minutes")
figure.align_ylabels()
plt.savefig("bode.png", dpi=130)
