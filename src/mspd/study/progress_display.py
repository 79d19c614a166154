"""Show how far a run is, in place of a description of each job.

No time left is given for the run, since its jobs differ a thousandfold in length. A long job
reports its own, from its measured pace.
"""

import logging
import sys
import time
from collections.abc import Callable

_HIDDEN_EVENTS = {"job_info", "job_started", "job_finished", "progress", "run_info"}
_HIDDEN_TEXTS = ("Select jobs to execute",)
_SECONDS_BETWEEN_LINES = 15


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class ProgressDisplay(logging.Filter):
    """A filter for Snakemake's terminal. Errors pass, and its log file keeps everything."""

    def __init__(self, total: Callable[[], int]) -> None:
        """`total` gives the number of jobs in the run, once that is known."""
        super().__init__()
        self._total, self._done = total, 0
        self._began, self._shown = time.monotonic(), float("-inf")
        self._running: dict[int, str] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        event, fields = str(getattr(record, "event", "")), vars(record)
        if event == "job_info":
            substrate = fields["wildcards"].get("substrate", "")
            self._running[fields["jobid"]] = f"{fields['rule_name']} {substrate}".strip()
            self._show()
        elif event == "job_finished":
            self._running.pop(fields["job_id"], None)
            self._done += 1
            self._show()
        elif event == "job_error":
            self._running.pop(fields["jobid"], None)
        return event not in _HIDDEN_EVENTS and not str(record.msg).startswith(_HIDDEN_TEXTS)

    def _show(self) -> None:
        now, total = time.monotonic(), self._total()
        if self._done < total and now - self._shown < _SECONDS_BETWEEN_LINES:
            return
        self._shown = now
        line = f"{self._done} of {total} jobs done in {_duration(now - self._began)}"
        if names := sorted(set(self._running.values())):
            line += f"; running {', '.join(names[:3])}"
        if len(names) > 3:
            line += ", …"
        print(line, file=sys.stderr, flush=True)
