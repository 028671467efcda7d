"""How many are present at a random time, when the arrival rate goes round a cycle?

Redraws Figures 1-5 of Whitt, "The steady-state distribution of the Mt/M/∞ queue with a sinusoidal
arrival rate function". Every curve is exact, the one with a mean of a million too.
"""

import matplotlib.pyplot as plt
import numpy as np

import lti
import spectra

plt.rcParams |= {"figure.constrained_layout.use": True, "legend.frameon": False}
queue = lti.InfiniteServer(lti.Exponential(1))


def steady_state(mean, gamma):
    return queue.steady_state(spectra.Sinusoid(mean, mean * 10 / 35, omega=gamma))


for number, means in {1: (10, 1000), 3: (10_000, 1_000_000), 5: (35, 100)}.items():
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.6))
    for ax, mean in zip(axes, means, strict=True):
        for gamma, name in ((1 / 8, "1/8"), (1, "1"), (8, "8")):
            state = steady_state(mean, gamma)
            state.plot(ax, label=f"γ = {name}")
            print(
                f"mean {mean:>9,}, γ = {name:>3}: peakedness {state.peakedness:9.3f}, "
                f"kurtosis {state.kurtosis:6.3f}"
            )
        ax.set_title(f"mean {mean:,}", loc="left", fontsize="medium")
    figure.savefig(f"steady_state_figure_{number}.png")

x = np.linspace(0.4, 1.6, 601)
figure, ax = plt.subplots(figsize=(7, 4))
for n in (10, 35, 100, 1000):
    ax.plot(x, steady_state(n, 1).cdf(n * x), label=f"n = {n}")
ax.plot(x, steady_state(1, 1).fluid_limit().cdf(x), "k--", label="fluid limit")
ax.set(xlabel="number present / n", ylabel="cdf", title="Figure 2: towards the fluid limit")
ax.legend()
figure.savefig("steady_state_figure_2.png")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6))
for n in (10, 100, 10_000):
    state, k = steady_state(n, 1 / np.sqrt(n)), np.unique(np.round(n * x))
    left.plot(x, state.cdf(n * x), label=f"n = {n:,}")
    right.plot(k / n, n * state.pmf(k))
limit = steady_state(1, 1).long_cycle_limit()
left.plot(x, limit.cdf(x), "k--", label="long-cycle limit")
right.plot(x, limit.pdf(x), "k--")
left.set(xlabel="number present / n", ylabel="cdf")
right.set(xlabel="number present / n", ylabel="density", ylim=(0, 5))
left.legend()
figure.suptitle("Figure 4: cycles that lengthen as γ = 1 / √n")
figure.savefig("steady_state_figure_4.png")
