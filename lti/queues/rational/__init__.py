"""Queues as python-control systems: exact where the law is rational, and fitted otherwise."""
