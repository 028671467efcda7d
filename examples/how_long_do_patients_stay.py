"""How long do patients stay, given only a ward's daily admissions and midnight census?"""

import numpy as np

import lti
import spectra

# A simulated ward, whose true law the identification never sees.
rng = np.random.default_rng(1)
true_law = lti.Lognormal("5d", scv=1.5)
counts = rng.poisson(np.resize([26, 24, 22, 22, 20, 12, 14], 364))
admissions = spectra.Trace.from_counts(counts, "1d", start="2024-01-01")
admitted = np.repeat(admissions.edges[:-1], counts) + admissions.dt * rng.random(counts.sum())
census = lti.simulate(admitted, true_law, admissions.edges[1:], replications=1, rng=rng).mean

law = lti.identify_law(admissions, census)
day = admissions.dt
low, high = law.mean_interval() / day
print(f"Mean stay: {law.mean / day:.2f} days (95% limits {low:.2f} to {high:.2f}); truly 5.")
print(f"Over a week: {law.survival('7d'):.0%} of patients; truly {true_law.survival('7d'):.0%}.")

ax = law.plot()
days = np.linspace(*ax.get_xlim(), 200)
ax.plot(days, true_law.survival(days * day), "--", color="0.2", linewidth=1, label="true")
ax.legend(frameon=False)
ax.figure.savefig("how_long_do_patients_stay.png")
