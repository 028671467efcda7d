"""How well do the simple formulas follow a rate that climbs from zero?

Recomputes Table I of Eick, Massey and Whitt, "The physics of the Mt/G/∞ queue" (1993): the mean
number present for λ(t) = t from time 0, with exponential stays of mean 1.
"""

import lti
import spectra

t = [0.1, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 14, 15, 16, 17, 18, 19, 20]
ramp = spectra.Polynomial([0, 1])
queue = lti.InfiniteServer(lti.Exponential(1))

columns = {
    "t = PSA": queue.approximate(ramp, t, method="psa"),
    "20 servers": lti.MarkovQueue(1, servers=20, waiting_room=0).response(ramp, t).mean,
    "50 servers": lti.MarkovQueue(1, servers=50, waiting_room=0).response(ramp, t).mean,
    "unlimited": queue.response(ramp, t, start=0).mean,
    "LIN-D": queue.approximate(ramp, t, method="lin-d"),
}
print("".join(f"{name:>12}" for name in columns))
for row in zip(*columns.values(), strict=True):
    print("".join(f"{value:12.5f}" for value in row))
