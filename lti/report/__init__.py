"""Findings as files: a page, its pictures and its series."""
