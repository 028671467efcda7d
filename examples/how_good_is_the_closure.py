"""Can two states stand in for the whole distribution? The Rothkopf-Oren closure and the truth."""

import matplotlib.pyplot as plt
import numpy as np

import lti
import spectra

t = np.linspace(0, 20, 201)
_, axes = plt.subplots(2, 3, sharex=True, figsize=(9, 4.5), layout="constrained")

print("servers  largest error, as a share of the peak")
for column, (servers, load) in zip(axes.T, [(1, 0.8), (12, 10), (110, 100)], strict=True):
    queue = lti.MarkovQueue(1, servers=servers)
    arrivals = spectra.Sinusoid(load, load / 2, omega=1)
    exact, closure = queue.response(arrivals, t), queue.moments(arrivals, t)
    errors = []
    for ax, name in zip(column, ("mean", "variance"), strict=True):
        truth, estimate = getattr(exact, name), getattr(closure, name)
        errors.append(f"{name} {np.abs(estimate - truth).max() / truth.max():.1%}")
        ax.plot(t, truth, label="exact")
        ax.plot(t, estimate, "--", label="closure")
    column[0].set_title(f"servers={servers}, load {load}", fontsize="medium")
    column[1].set_xlabel("time")
    print(f"{servers:7}  {', '.join(errors)}")

axes[0, 0].set_ylabel("mean")
axes[1, 0].set_ylabel("variance")
axes[0, 0].legend(frameon=False)
plt.savefig("how_good_is_the_closure.png")
