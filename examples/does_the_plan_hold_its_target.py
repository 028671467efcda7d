"""Does a plan hold the probability of waiting at 0.2 when the rate is 100 + 60 sin t?"""

import matplotlib.pyplot as plt
import numpy as np

import lti
import spectra

arrivals = spectra.Sinusoid(100, 60, omega=1)
edges = np.linspace(0, 13, 131)
settled = edges[:-1] >= 3
laws = {
    "exponential service, exact": lti.Exponential(1),
    "lognormal service (scv 2), simulated": lti.Lognormal(1, scv=2),
}

figure, axes = plt.subplots(2, 2, sharex=True, sharey="row", figsize=(12, 6), layout="constrained")
for (title, law), (top, bottom) in zip(laws.items(), axes.T, strict=True):
    plan = lti.staff(arrivals, law, edges=edges, p_wait=0.2, start=0)
    plan.plot(top).set_title(title, pad=26)
    top.set(xlabel="", ylim=(0, 190))
    print(f"{title}: the probability of waiting from t = 3 on")
    # Erlang C misses so widely that a fifth of the runs show it.
    trials = ("plan", plan.servers, 1000), ("per-interval Erlang C", plan.erlang, 200)
    for name, servers, runs in trials:
        outcome = plan.evaluate(
            servers, replications=None if plan.method == "exact" else runs, rng=1
        )
        outcome.plot(bottom, label=name)
        probabilities = outcome.p_wait[settled]
        print(
            f"  {name:22} {probabilities.min():.3f} to {probabilities.max():.3f}, "
            f"with {servers[settled].mean():.1f} servers on average"
        )
figure.savefig("does_the_plan_hold_its_target.png")
