"""Drawing. Each function takes a computed result and, optionally, the axes to draw on."""

from lti.plots.bode import bode_plot as bode_plot
