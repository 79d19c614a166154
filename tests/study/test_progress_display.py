import logging
import re

from mspd.study.progress_display import ProgressDisplay


def test_it_counts_jobs_also_those_that_never_start_and_guesses_no_time_left(capsys):
    display = ProgressDisplay(lambda: 2)
    started = {"event": "job_info", "jobid": 1, "rule_name": "search"}
    events = [started | {"wildcards": {"substrate": "life"}}]
    events += [{"event": "job_finished", "job_id": job} for job in (1, 2)]
    assert not any(display.filter(logging.makeLogRecord(each)) for each in events)
    assert display.filter(logging.makeLogRecord({"event": "job_error", "jobid": 1}))
    lines = r"0 of 2 jobs done in \d+ s; running search life\n2 of 2 jobs done in \d+ s\n"
    assert re.fullmatch(lines, capsys.readouterr().err)
