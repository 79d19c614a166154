"""What surrounds every run of a stage: its inputs are checked, and its results get their record."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from mspd.errors import MspdError
from mspd.stages.job_spec import JobSpec
from mspd.store import records
from mspd.store.contents import digest_of_data


@contextmanager
def making(
    spec: JobSpec, inputs: list[Path], outputs: list[Path], expected: Mapping[Path, str]
) -> Iterator[tuple[records.Record, list[Path]]]:
    """Give the job's record and the paths to write to. Publish the results if the job succeeds.

    `expected` holds, for each input that is a result of the workflow, the digest of the record
    that it must have. A store is written under its own path, since `sealed` replaces it whole.
    """

    def contents() -> tuple[str | None, ...]:
        return tuple(records.content_of(path, is_result=path in expected) for path in inputs)

    record = spec.record(contents())
    for path, digest in expected.items():
        if digest_of_data(records.record_of(path)) != digest:
            raise MspdError(
                f"the input {path} is not the one that this job expects. A job of an earlier run "
                "may have replaced it, or the code or a file was edited during this run; run again"
            )
    drafts = [path if records.is_store(path) else records.new_draft(path) for path in outputs]
    yield record, drafts
    for path, before, after in zip(inputs, record.inputs, contents(), strict=True):
        if before != after:
            for draft in drafts:  # they may mix the two versions of the input
                records.remove(draft)
            raise MspdError(f"the input {path} changed while this job read it; run again")
    for draft, path in zip(drafts, outputs, strict=True):
        if draft != path:
            records.publish(draft, path, record)
