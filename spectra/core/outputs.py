"""Recognise the files that this package writes, so that none is read back as a log."""

import re
from pathlib import Path

CREATOR = "queuelti"
"""The name that pictures and pages carry in their metadata."""

_HEADERS = {
    "series.csv": "bin_start,bin_end,arrivals",
    "typical_week.csv": r"day,hour,\w+_mean,\w+_p5,",
    "measured_bode.csv": "period_s,gain_s,gain_low_s,",
    "groups.csv": "group,arrivals,mean_stay_s,counted_peak,",
    "bode.csv": "period_s,damping,lag_s",
    "forecast.csv": "start,end,arrivals,mean",
    "outlook.csv": "start,end,arrivals",
    "shifts.csv": "shift,start,end,staff",
    "plan.csv": r"start,end,.*\bservers,.*\berlang",
}
_MARKS = {
    ".png": f"tEXtSoftware\0{CREATOR}",
    ".html": f'<meta name="generator" content="{CREATOR}">',
}


def is_output(path: Path) -> bool:
    """Say whether a command wrote this file: a table by its name and header, others by a mark."""
    header, mark = _HEADERS.get(path.name), _MARKS.get(path.suffix)
    if not (header or mark) or not path.is_file():
        return False
    with path.open("rb") as file:
        opening = file.read(512).decode("latin-1")
    return bool(re.match(header, opening) if header else mark and mark in opening)
