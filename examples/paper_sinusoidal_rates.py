"""What do Eick, Massey and Whitt's results for a sinusoidal arrival rate look like?

Redraws Table 2 and Figures 1-7 of "Mt/G/∞ queues with sinusoidal arrival rates" (1993).
"""

import matplotlib.pyplot as plt
import numpy as np

import lti
import spectra

plt.rcParams |= {"figure.constrained_layout.use": True, "legend.frameon": False}
queue = lti.InfiniteServer(lti.Exponential(1))
SERIES = ("psa", "lin-d", "quad-d", "cubic-d")

print("Table 2: a daily cycle, in units of the mean stay")
print(f"{'mean stay':>10}{'cycle length':>14}{'frequency':>11}{'damping':>9}")
for stay in ("1s", "1min", "5min", "10min", "30min", "1h", "4h", "12h", "1d", "7d"):
    daily, law = spectra.Sinusoid(1, 1, period="1d"), lti.Exponential(stay)
    cycle, gamma = daily.period / law.mean, daily.omega * law.mean
    print(f"{stay:>10}{cycle:14.5g}{gamma:11.3g}{queue.damping(gamma):9.3f}")


def compare(gamma, cycles, panels, title):
    """Draw one panel for each pair of what to show ("mean" or "error") and of which methods."""
    rate = spectra.Sinusoid(10, 5, omega=gamma)
    t = np.linspace(0, cycles * rate.period, 600)
    table = queue.approximation_errors(rate, t)
    figure, axes = plt.subplots(2, sharex=True, figsize=(7, 5))
    for ax, (shown, methods) in zip(axes, panels, strict=True):
        if shown == "mean":
            ax.plot(t, table.exact, "k", label="exact")
        for method in methods:
            error = table.errors[method]
            curve = table.exact + error if shown == "mean" else 100 * error / table.exact
            ax.plot(t, curve, color=f"C{SERIES.index(method)}", label=method.upper())
        ax.set_ylabel("mean number present" if shown == "mean" else "error (%)")
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    axes[1].set_xlabel("time, in mean stays")
    figure.suptitle(f"{title}: λ(t) = 10 + 5 sin({gamma:g} t)")
    figure.savefig(f"sinusoidal_{title.lower().replace(' ', '_')}.png")
    print(f"{title}: PSA errs by up to {table.largest_relative['psa']:.1%} at frequency {gamma:g}")


compare(1, 4, [("mean", SERIES[:1]), ("error", SERIES[:1])], "Figure 1")
compare(0.5, 2, [("mean", SERIES), ("error", SERIES)], "Figure 3")
compare(0.2, 2, [("error", SERIES), ("error", SERIES[1:])], "Figure 4")
compare(0.02, 2, [("error", SERIES), ("error", SERIES[1:])], "Figure 5")
compare(1, 2, [("mean", SERIES), ("error", SERIES)], "Figure 6")


def worst_psa_error(alpha, gamma):
    rate = spectra.Sinusoid(1, alpha, omega=gamma)
    exact = queue.response(rate)
    return np.abs(queue.approximate(rate, exact.time, method="psa") / exact.mean - 1).max()


gammas, alphas = np.geomspace(0.01, 2, 24), np.linspace(0.05, 0.95, 19)
worst = 100 * np.vectorize(worst_psa_error)(alphas[:, None], gammas)
figure, ax = plt.subplots(figsize=(7, 4))
ax.set(xscale="log", xlabel="frequency × mean stay", ylabel="relative amplitude")
ax.contour(gammas, alphas, worst, [0.5, 1, 2, 5, 10, 25, 50, 100], colors="C0").clabel(fmt="%g%%")
ax.set_title("Figure 2: the largest error of rate × mean stay")
figure.savefig("sinusoidal_figure_2.png")

rate, t = spectra.Sinusoid(10, 5, omega=1), np.linspace(0, 4 * np.pi, 400)
figure, ax = plt.subplots(figsize=(7, 3.5))
ax.plot(t, rate(t), "k:", label="arrival rate")
laws = {"exponential": queue.law, "H2, scv 5": lti.Hyperexponential.balanced(1, 5)}
for name, law in laws.items():
    ax.plot(t, lti.InfiniteServer(law).response(rate, t).mean, label=name)
    gain = lti.InfiniteServer(law)(1j)
    print(f"Figure 7, {name}: m(t) = 10 + 5 ({gain.real:.3f} sin t - {-gain.imag:.3f} cos t)")
ax.set(xlabel="time, in mean stays", ylabel="mean number present")
ax.set_title("Figure 7: more variable stays damp the swing more")
ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
figure.savefig("sinusoidal_figure_7.png")
