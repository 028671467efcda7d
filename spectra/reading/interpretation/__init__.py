"""Decide what a row is and which column plays which role.

`proposals` lists the plausible interpretations of a profile, `scoring` weighs the evidence for
each, and `search` keeps the best.
"""
