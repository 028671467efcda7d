"""How fast can one server's queue follow its input? The M/M/1 Bode plots as the load rises."""

import control
import matplotlib.pyplot as plt
import numpy as np

import lti

loads = [0.3, 0.6, 0.8, 0.9, 0.95]
plants = [lti.MarkovQueue(service_rate=1).linearize(load) for load in loads]

print("load  states  DC gain  bandwidth")
for load, plant in zip(loads, plants, strict=True):
    print(f"{load:4}  {plant.nstates:6}  {plant.dcgain():7.1f}  {plant.bandwidth():9.2g}")

plt.figure(figsize=(7.5, 5.5))
control.bode_plot(
    plants,
    np.geomspace(1e-5, 100, 200),
    label=[f"load {load}" for load in loads],
    title="M/M/1: arrival rate to mean number present",
    freq_label="Frequency [radians per mean service time]",
)
plt.savefig("bandwidth_under_load.png")
