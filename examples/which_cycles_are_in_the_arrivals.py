"""Which cycles are in the take-offs, and do they last through the log?"""

import matplotlib.pyplot as plt

import lti
import spectra

takeoffs = spectra.read(lti.sample_log()).arrivals("15min")
for cycle in spectra.significant_periods(takeoffs)[:4]:
    print(f"every {cycle.period / 3600:4.1f} h: ±{cycle.amplitude * 3600:.0f} flights an hour")

figure, (above, below) = plt.subplots(2, figsize=(9, 5.5), sharex=True, layout="constrained")
takeoffs.resample("1h").plot(above)
spectra.spectrogram(takeoffs, segment="4d").plot(below)
figure.savefig("cycles.png", dpi=110)
