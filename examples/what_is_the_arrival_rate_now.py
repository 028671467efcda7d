"""How well can a Kalman filter tell a hidden arrival rate from noisy counts of those present?

Visitors stay for 20 minutes on average. They come at about 10 a minute, but that rate wanders by 2
and forgets its past in 3 hours. A camera counts them every half minute, with an error of 15. Times
are in minutes.
"""

import control as ct
import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import block_diag
from scipy.signal import lfilter

import lti
import spectra

rate, wander, memory, dt, camera_error = 10, 2, 180, 0.5, 15
queue = lti.InfiniteServer(lti.Lognormal(20, scv=0.5))

# The states are those of the queue, and then the rate's departure from its mean.
plant = queue.to_ss()
A = np.block([[plant.A, plant.B], [np.zeros((1, plant.nstates)), -1 / memory]])
C = np.c_[plant.C, 0]
noise = block_diag(queue.process_noise(rate), 2 * wander**2 / memory)
gain, covariance, _ = ct.lqe(A, np.eye(len(A)), C, noise, camera_error**2 * dt)
stated = np.sqrt(covariance[-1, -1])
estimator = ct.ss(A - gain @ C, gain, np.eye(len(A))[-1], 0)

# The check: four simulated weeks, visitor by visitor.
rng = np.random.default_rng(1)
steps, kept = 80_000, np.exp(-dt / memory)
hidden = rate + lfilter([wander * np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=steps))
arrivals = spectra.Trace(np.maximum(hidden, 0), dt)
run = lti.simulate(arrivals, queue.law, initial=200, replications=1, rng=rng)
counts = run.paths[0] + camera_error * rng.normal(size=steps)
estimate = rate + ct.forced_response(estimator, run.time, counts - rate * queue.dcgain()).outputs

measured = np.sqrt(np.mean((estimate - hidden) ** 2))
by_little = np.sqrt(np.mean((counts / queue.dcgain() - hidden) ** 2))
print(f"error of the estimated rate: {stated:.3f} stated, {measured:.3f} in simulation")
print(f"error of count / mean stay:  {by_little:.3f}")

_, ax = plt.subplots(figsize=(9, 3.6), layout="constrained")
hours, shown = run.time[:2880] / 60, estimate[:2880]
ax.plot(hours, hidden[:2880], color="#333333", linewidth=0.8, label="hidden rate")
ax.plot(hours, shown, color="#0072B2", label="Kalman estimate")
ax.fill_between(hours, shown - 2 * stated, shown + 2 * stated, alpha=0.2, label="±2 stated errors")
ax.set(xlabel="hours", ylabel="arrivals a minute", xlim=(0, 24))
ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
plt.savefig("kalman.png", dpi=110)
