"""Will a roster answer 80% of calls within 20 seconds, if call times are far from exponential?"""

import numpy as np

import lti
import spectra

calls = spectra.Trace.from_counts(
    [40, 90, 150, 170, 140, 110, 120, 80], "30min", start="2025-03-03 08:00"
)
agents = calls.with_rate([7, 12, 18, 20, 18, 14, 15, 11])

run = lti.simulate(
    calls,
    lti.Lognormal("3min", scv=2),
    servers=agents,
    patience=lti.Gamma("4min", scv=0.5),
    shift_end="finish",
    within="20s",
    replications=2000,
    rng=1,
)

print("from   agents  answered in 20 s  (95% limits)  hung up")
clock = run.edges[:-1].astype("datetime64[s]").tolist()
low, high = run.service_level.interval()
for i, level in enumerate(np.asarray(run.service_level)):
    print(
        f"{clock[i]:%H:%M}  {agents.rate[i]:6.0f}  {level:16.1%}  {low[i]:.1%}-{high[i]:.1%}"
        f"  {run.p_abandon.value[i]:8.1%}"
    )

ax = run.plot_intervals("service_level")
ax.axhline(0.8, color="0.4", linestyle="--", linewidth=1)
ax.figure.savefig("will_this_roster_cope.png")
