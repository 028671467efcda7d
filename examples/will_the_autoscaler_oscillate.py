"""How hard can an autoscaler push before its start-up delay makes it oscillate?

Each worker launches one job a minute from a backlog, and a job runs for 4 minutes on average. The
autoscaler aims at a number of running jobs. Every minute it orders `gain` workers for each job that
it is short, and a change takes 3 minutes to come into effect. Times are in minutes.
"""

import control as ct
import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import find_peaks

import lti

jobs = lti.InfiniteServer(lti.Lognormal(4, scv=1))
start_up, gain = 3, 0.02

# The delay and the queue are both exact as frequency data.
omega = np.geomspace(0.01, 1, 200)
autoscaler = ct.frd(gain * np.exp(-1j * omega * start_up) / (1j * omega), omega)
gain_margin, phase_margin, critical, _ = ct.margin(jobs.frequency_response(omega) * autoscaler)
limit = gain * gain_margin
print(f"gain {gain}: gain margin {gain_margin:.2f}, phase margin {phase_margin:.0f} degrees")
print(f"predicted: at gain {limit:.4f} it oscillates every {2 * np.pi / critical:.1f} min")

# The check: raise the target from 400 to 440 jobs, in a loop that is sampled every 3 seconds.
dt = 0.05
integrator = ct.ss(1, dt, 1, dt, dt)
delay = ct.ss(ct.tf([1], np.eye(1, round(start_up / dt) + 1)[0], dt))
loop = ct.series(integrator, delay, jobs.to_ss(dt=dt))
t = np.arange(0, 150, dt)

_, ax = plt.subplots(figsize=(9, 3.6), layout="constrained")
for tried in (gain, limit):
    running = 400 + 40 * ct.step_response(ct.feedback(tried * loop), t).outputs
    ax.plot(t, running, label=f"gain {tried:.3g}")
peaks, _ = find_peaks(running)
before, last = running[peaks[-2:]] - 440
print(
    f"simulated: a peak every {np.diff(t[peaks])[-1]:.1f} min, {last / before:.2f} times the last"
)

ax.axhline(440, color="0.5", linestyle=":", label="target")
ax.set(xlabel="minutes", ylabel="jobs running", xlim=(0, 150))
ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
plt.savefig("autoscaler.png", dpi=110)
