"""How many planned patients can a ward of 120 beds admit on each weekday, beside emergencies?"""

import lti
import spectra

emergencies = lti.InfiniteServer(lti.Lognormal("6d", scv=2)).filter(8 / 86_400)
monday = "2025-03-03"

schedule = lti.shape_arrivals(
    lti.Gamma("4d", scv=0.5),
    ceiling=120,
    risk=0.05,
    background=emergencies,
    max_rate=spectra.Piecewise([monday, "2025-03-08"], [20 / 86_400]),
    dt="1d",
    start=monday,
    stop="2025-03-10",
    periodic=True,
)

for day, count in zip(["Mon", "Tue", "Wed", "Thu", "Fri"], schedule.arrivals.counts, strict=False):
    print(f"{day}: {count:4.1f}")
print(
    f"{schedule.arrivals.counts.sum():.0f} a week, with at most a 5% probability of running over."
)
schedule.plot()[0].figure.savefig("when_to_admit_planned_patients.png")
