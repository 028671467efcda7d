"""How many arrivals find all the servers busy, when the rate swings and nobody can wait?

The modified-offered-load approximation puts the filter's mean into Erlang's B formula (Eick, Massey
and Whitt, "The physics of the Mt/G/∞ queue", 1993). Here it is beside the exact loss system, and
beside the same formula on the rate of the moment. It is best where few are turned away.
"""

import matplotlib.pyplot as plt
import numpy as np

import lti
import spectra

arrivals, t = spectra.Sinusoid(20, 10, omega=1), np.linspace(0, 15, 301)
offered = lti.InfiniteServer(lti.Exponential(1)).response(arrivals, t, start=0).mean

figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
for servers, ax in zip((28, 38), axes, strict=True):
    exact = lti.MarkovQueue(1, servers=servers, waiting_room=0).response(arrivals, t).p_full
    ax.plot(t, exact, color="0.2", linewidth=2.5, label="exact")
    print(f"{servers} servers: at worst, {exact.max():.2%} are turned away")
    for name, load in ("offered load", offered), ("rate × mean stay", arrivals(t)):
        blocked = lti.erlang_b(servers, load)
        ax.plot(t, blocked, label=f"Erlang B on the {name}")
        print(
            f"  Erlang B on the {name} errs by up to {100 * abs(blocked - exact).max():.2f} points"
        )
    ax.set(title=f"{servers} servers", xlabel="time in mean stays", ylabel="share turned away")
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
figure.savefig("erlang_b_on_the_offered_load.png")
