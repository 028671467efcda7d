"""After a week-long surge in admissions, when does each part of a hospital peak?

Patients go from assessment to a ward or to intensive care, and some of those on a ward go back to
intensive care. The figures are made up. Times are in days.
"""

import matplotlib.pyplot as plt
import numpy as np

import lti
import spectra

units = ["assessment", "ward", "intensive care"]
hospital = lti.Network(
    [lti.Uniform(0.2, 1), lti.Lognormal(6, scv=1.2), lti.Weibull(5, shape=0.8)],
    [[0, 0.5, 0.1], [0, 0, 0.08], [0, 0.85, 0]],
)
admissions = 30 + spectra.Spike(30, start=0, stop=7)
response = hospital.response(admissions, np.linspace(-3, 45, 481))

usual = 30 * hospital.dcgain()[:, 0]
for unit, level, mean, beds in zip(
    units, usual, response.mean, response.quantile(0.99), strict=True
):
    day = response.time[np.argmax(mean.round(3))]
    print(
        f"{unit}: usually {level:.0f}, peaks at {mean.max():.0f} on day {day:.1f}; "
        f"{beds.max():.0f} beds are then enough with probability 0.99"
    )

ax = response.plot()
ax.legend(ax.lines, units, loc="upper right", frameon=False)
ax.set_xlabel("days")
plt.savefig("wards.png", dpi=110)
