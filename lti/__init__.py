"""Queues as linear filters: arrival rate in, occupancy out."""
