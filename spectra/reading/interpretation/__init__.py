"""Decide what a row is and which column plays which role.

`proposals` and `refinements` list the plausible interpretations of a profile, `scoring` weighs the
evidence for each, and `search` keeps the best. `exports` holds what is known of certain programs.
"""
