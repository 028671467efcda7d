"""How hard can an autoscaler push before its start-up delay makes it oscillate?

Each worker launches one job a minute from a backlog, at random, and a job runs for 4 minutes on
average. The autoscaler aims at a number of running jobs. Every minute it orders `gain` workers for
each job that it is short, and a change takes 3 minutes to come into effect. Times are in minutes.
"""

import control as ct
import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import curve_fit

import lti

law, start_up, gain = lti.Lognormal(4, scv=1), 3, 0.02
dt, most_workers = 0.5, 300

# Sampling every dt adds half of that to the delay.
integrator = ct.tf([1], [1, 0])
loop = integrator * lti.Delay(start_up + dt / 2) * lti.InfiniteServer(law)
margins = (gain * loop).margins()
limit, period = gain * margins.gain_margin, 2 * np.pi / margins.phase_crossover
print(f"gain {gain}: {margins}")
print(f"predicted: at gain {limit:.4f} it oscillates every {period:.1f} min")

t = np.arange(0, 120, 0.5)


def jobs_running(gain):
    """Simulate every job after the target is raised from 400 to 500, in 12 runs."""
    rule = ct.sample_system(gain / most_workers * integrator, dt, method="bilinear")
    autoscaler = lti.Controller(rule, sets="admission", setpoint=500, bias=1 / 3, delay=start_up)
    run = lti.simulate(
        most_workers, law, t, initial=400, controller=autoscaler, replications=12, rng=1
    )
    return run.paths


def swing(t, height, delay, period, growth):
    """An oscillation about the target, which grows by the factor `growth` in each cycle."""
    return 500 + height * abs(growth) ** (t / period) * np.sin(2 * np.pi * (t - delay) / period)


runs, fits = {}, {}
for share in (0.8, 1, 1.1):
    runs[share] = jobs_running(share * limit)
    late = t > 15
    fits[share], _ = curve_fit(swing, t[late], runs[share].mean(axis=0)[late], [100, 8, 20, 1])
    _, _, cycle, growth = fits[share]
    print(
        f"simulated at {share:.0%} of that gain: a peak every {cycle:.1f} min, "
        f"{growth:.2f} times the last"
    )

_, axes = plt.subplots(2, sharex=True, sharey=True, figsize=(9, 5), layout="constrained")
for ax, tried, paths in zip(axes, (gain, limit), (jobs_running(gain), runs[1]), strict=True):
    ax.plot(t, paths[0], color="0.75", linewidth=0.8, label="one simulated run")
    ax.plot(t, paths.mean(axis=0), color="#333333", label="mean of 12 runs")
    exact = 400 + 100 * (tried * loop).feedback().step_response(t)
    ax.plot(t, exact, "--", color="#D55E00", label="exact loop")
    ax.set(ylabel=f"jobs running, gain {tried:.3g}", xlim=(0, 120))
    ax.spines[["top", "right"]].set_visible(False)
axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
axes[1].set_xlabel("minutes")
plt.savefig("autoscaler.png", dpi=110)
