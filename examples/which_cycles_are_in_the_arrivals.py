"""Which cycles are in the take-offs, and what does a typical week look like?"""

import matplotlib.pyplot as plt

import lti
import spectra

takeoffs = spectra.read(lti.sample_log()).arrivals("15min")
for cycle in spectra.significant_periods(takeoffs)[:4]:
    print(f"every {cycle.period / 3600:4.1f} h: ±{cycle.amplitude * 3600:.0f} flights an hour")

spectrum = spectra.welch(takeoffs, segment="14d")
week = spectra.fit_profile(takeoffs).typical_week("15min")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
left.loglog(spectrum.period / 3600, spectrum.power / spectrum.noise_floor, linewidth=0.8)
left.axhline(1, color="0.3", linestyle="--")
left.set(xlabel="period (h)", ylabel="power / Poisson floor")
right.stairs(week.rate * 3600, (week.edges - week.start) / 86400)
right.set(xlabel="days from Monday", ylabel="fitted take-offs per hour")
figure.savefig("cycles.png", dpi=110)
