"""How many aircraft will be in the air in the next 24 hours, and how many then were?"""

import lti
import spectra
from lti.plots import style

flights = spectra.read(lti.sample_log())
f = lti.forecast(flights, "24h", now="2013-01-23 14:00")
print(*f.summary(capacity=175), sep="\n")

ax = f.plot(capacity=175)
middles = style.time_axis(ax, f.time - f.dt / 2, f.timezone)
ax.plot(middles, flights.mean_occupancy(f.edges), ".", color="0.2", label="what happened")
style.legend(ax, loc="lower right", bbox_to_anchor=(1, 1), ncols=5, columnspacing=1)
ax.figure.savefig("forecast.png", dpi=140)
