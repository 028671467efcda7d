"""Piecewise polynomials: the one numerical fallback behind signals and service laws."""
