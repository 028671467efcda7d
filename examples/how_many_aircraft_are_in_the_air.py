"""How many aircraft from New York are in the air, judging only by when they take off?"""

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np

import lti

flights = lti.analyze(lti.sample_log())
check = flights.validation  # fitted on the first 70% of January, and scored on the rest
print(f"Held-out R² is {check.r2:.3f}; hourly rate × mean stay gets {check.r2_pointwise:.3f}.")

first, last = np.datetime64("2013-01-23T03:00"), np.datetime64("2013-01-26T03:00")
time = check.time.astype("datetime64[s]")
days = (first <= time) & (time <= last)
takeoffs = flights.recording.arrivals("15min")
edges = takeoffs.edges.astype("datetime64[s]")

figure, (top, bottom) = plt.subplots(
    2, sharex=True, figsize=(10, 5), height_ratios=[1, 2.6], layout="constrained"
)
top.stairs(takeoffs.counts, edges, fill=True, color="#009E73")
top.set_title("In: take-offs from New York, per 15 minutes", loc="left", weight="bold")
band = check.band[:, days]
bottom.fill_between(time[days], check.mean[days], color="#0072B2", alpha=0.07, linewidth=0)
bottom.plot(time[days], check.counted[days], color="#222222", lw=1, zorder=3, label="counted")
bottom.plot(time[days], check.mean[days], color="#2b93d1", lw=2.6, label="filtered take-offs")
bottom.fill_between(time[days], *band, color="#0072B2", alpha=0.2, linewidth=0, label="90% band")
bottom.set_title("Out: aircraft in the air, on held-out days", loc="left", weight="bold")
bottom.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)
bottom.set(xlim=(first, last), ylim=(0, None))
bottom.xaxis.set_major_locator(mdates.HourLocator(12))
bottom.xaxis.set_major_formatter(mdates.DateFormatter("%a %d %b %Y, noon"))
for ax in (top, bottom):
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.grid(axis="y", color="0.9")
figure.savefig("aircraft.png", dpi=120)
