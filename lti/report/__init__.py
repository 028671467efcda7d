"""Findings as files: a page, its pictures and its series."""

from lti.report.write import write_report as write_report
