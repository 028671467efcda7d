"""Stationary formulas, and the servers at which they just meet a target."""
