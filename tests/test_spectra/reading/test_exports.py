"""Look-alikes of what well-known programs export, read with no options."""

import json

import numpy as np
import pytest

from tests.test_spectra.reading.simulated import (
    assert_are,
    clock,
    lines,
    simulate,
    stamp,
    warnings_of,
)

ISO = "%Y-%m-%dT%H:%M:%S.000000Z"

# Each template is a header and the rows for one customer: a is the arrival, e the end, s the stay.
REQUESTS = {
    "JMeter": (
        "timeStamp,elapsed,label,threadName,bytes,Latency,Connect",
        "{a}000,{s}000,home,T 1-{k},5259,71,{k}\n{a}000,90,home-0,T 1-{k},80,9,0",
    ),
    "JMeter, no header": ("", "{a}000,{s}000,home,200,OK,Thread Group 1-{k},text,true,,5259"),
    "k6": ("metric_name,timestamp,metric_value", "http_reqs,{e},1\nhttp_req_duration,{e},{s}000.0"),
    "k6 as JSON": (
        "",
        json.dumps({"metric": "http_req_duration", "type": "Point"}).replace("{", "{{")[:-1]
        + ', "data": {{"time": "{E}", "value": {s}000}}}}',
    ),
    "Gatling": ("", "USER\tscn\tSTART\t{a}000\nREQUEST\t\thome\t{a}000\t{e}000\tOK\t "),
    "IIS": ("#Fields: date time cs-uri-stem sc-status time-taken", "{end} /a 200 {s}000"),
    "nginx": ("time_iso8601,status,body_bytes_sent,request_time", "{E},200,{k}12,{s}.000"),
    "Envoy": ("start_time,duration,response_flags,bytes_sent", "{A},{s}000,-,{k}"),
    "Squid": ("", "{e}.000 {s}000 10.0.0.1 TCP_MISS/200 {k}12 GET /a"),
    "Zipkin": ("traceId,id,timestamp,duration", "t{id},s{id},{a}000000,{s}000000"),
    "a load balancer": (
        "",
        "{A} lb 10.0.0.1:2817 10.0.0.2:80 0.000001 {s}.000000 0.000001 200 200",
    ),
    "Slurm": (
        "JobID|Start|End|Elapsed|Timelimit",
        "{id}|{start}|{end}|{clock}|1-00:00:00\n{id}.batch|{start}|{end}|{clock}|",
    ),
    "chargers": (
        "Station,Start Date,End Date,Total Duration (hh:mm:ss),Charging Time (hh:mm:ss),User ID",
        "P{k},{start},{end},{clock},00:00:01,{k}",
    ),
}


@pytest.mark.parametrize("program", REQUESTS)
def test_an_export_gives_its_requests_and_their_times(program, read, rng):
    customers, (header, template) = simulate(rng, 60), REQUESTS[program]
    rows = [
        template.format(
            id=c.id, k=rng.integers(9), a=c.arrival, e=c.end, s=c.service, clock=clock(c.service),
            start=stamp(c.arrival), end=stamp(c.end), A=stamp(c.arrival, ISO), E=stamp(c.end, ISO),
        )
        for c in customers
    ]  # fmt: skip
    log = read(*filter(None, [header]), *rows)
    assert_are(log, customers)
    assert not warnings_of(log)


def test_the_queue_log_of_asterisk_gives_waits_and_those_who_gave_up(read, rng):
    calls, rows = simulate(rng, wait=30, give_up=0.2), []
    for c in calls:
        steps = [(c.arrival, "ENTERQUEUE"), (c.arrival + 1, "RINGNOANSWER"), (c.answer, "CONNECT")]
        steps.append((c.end, "ABANDON" if c.gave_up else "COMPLETECALLER"))
        rows += [(t, f"{c.arrival}.{c.id}", "help", "NONE", step, 1) for t, step in steps if t]
        rows.append((c.end, "NONE", "help", "SIP/201", "PAUSE", ""))
    log = read(*lines("", sorted(rows, key=lambda row: row[0]), "|"))
    assert_are(log, calls)
    assert log.mean_patience == pytest.approx(sum(c.wait for c in calls) / log.abandoned.sum())


def test_the_call_records_of_asterisk_need_no_header(read, rng):
    calls = simulate(rng, wait=30, give_up=0.2)
    rows = [
        (*"abcdefghi", stamp(c.arrival), stamp(c.answer), stamp(c.end), c.wait + c.talk, c.talk,
         "NO ANSWER" if c.gave_up else "ANSWERED", "DOCUMENTATION")
        for c in calls
    ]  # fmt: skip
    assert_are(read(*lines("", rows)), calls)


def test_the_history_of_locust_gives_its_increases_and_its_final_mean(read, rng):
    totals = np.cumsum(rng.poisson(5, 30))
    rows = [
        (1_725_976_800 + k, 10, name, 5.0, total, 200 - k)
        for k, total in enumerate(totals)
        for name in ("/", "Aggregated")
    ]
    header = "Timestamp,User Count,Name,Requests/s,Total Request Count,Total Average Response Time"
    log = read(*lines(header, rows))
    assert (log.total, log.mean_duration) == (totals[-1] - totals[0], pytest.approx(0.171))


def test_options_that_depart_from_an_export_keep_only_its_units(read):
    table = "timeStamp,elapsed,label,Latency", "1717493401724,110,a,71", "1717493405414,517,a,398"
    assert read(*table, duration="Latency").durations.tolist() == [0.071, 0.398]


def test_a_table_of_fixed_widths_is_cut_at_its_rule_of_dashes(read, rng):
    jobs, row = simulate(rng), "{:>10} {:>9} {:>19} {:>19} ".format
    table = [row("JobID", "Partition", "Start", "End"), row(*("-" * n for n in (10, 9, 19, 19)))]
    for c in jobs:
        times = stamp(c.arrival), stamp(c.end)
        table += [row(c.id, "cpu", *times), row(f"{c.id}.batch", "", *times)]
    assert_are(read(*table), jobs)


def test_the_call_table_of_asterisk_gives_waits_as_a_difference(read, rng):
    calls = simulate(rng, wait=30, give_up=0.2)
    rows = [(stamp(c.arrival), c.wait + c.talk, c.talk) for c in calls]
    log = read(*lines("calldate,duration,billsec", rows), strict=True)
    assert_are(log, calls)
    assert log.waits.tolist() == [c.wait for c in calls]
