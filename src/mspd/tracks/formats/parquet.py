"""Tables in Parquet, of which only the columns that are needed are unpacked."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from mspd.errors import MspdError
from mspd.tracks import limits
from mspd.tracks.columns import Blocks, Cells, Labels, Table
from mspd.tracks.formats import Source
from mspd.tracks.options import Reading
from mspd.tracks.wording import text_of


def read(source: Source, options: Reading) -> Table:
    """The table of a Parquet file. Messages count its rows from 0."""
    from pyarrow import parquet

    schema, index = parquet.read_schema(source.path), parquet.read_metadata(source.path)
    if len(set(schema.names)) < len(schema.names):
        raise MspdError("two columns have the same name; rename one")

    def blocks(numeric: Sequence[int], labels: Sequence[int]) -> Blocks:
        wanted = {i: schema.names[i] for i in (*numeric, *labels)}
        groups = map(index.row_group, range(index.num_row_groups))
        size = sum(
            max(chunk.total_uncompressed_size, 4 * chunk.num_values)
            for group in groups
            for chunk in map(group.column, range(index.num_columns))
            if {chunk.path_in_schema, chunk.path_in_schema.split(".")[0]} & {*wanted.values()}
        )
        limits.check_loaded_bytes(size, "the table")
        # Kept as a dictionary, a long text that many rows share is unpacked only once.
        with parquet.ParquetFile(source.path, read_dictionary=schema.names) as file:
            done = 0
            for batch in file.iter_batches(2**20 // len(wanted), columns=[*wanted.values()]):
                cells = {i: cells_of(batch[name], i in labels) for i, name in wanted.items()}
                yield np.arange(done, done := done + len(batch)), cells

    header = ["" if name == "__index_level_0__" else name for name in schema.names]
    return Table(header, blocks, index.num_rows, decimal=options.decimal or ".")


def cells_of(column: pa.Array, are_labels: bool = False) -> Cells:
    """An Arrow column as labels, as numbers with NaN for nulls, or as NumPy's nearest type."""
    if are_labels and pa.types.is_integer(column.type) and column.null_count:
        column = column.dictionary_encode()  # as floats, long ids might become equal
    if pa.types.is_dictionary(column.type):
        values = [text_of(v) if type(v) is bytes else v for v in column.dictionary.to_pylist()]
        return Labels(_numbers(column.indices, -1), values)
    is_numeric = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
    return _numbers(column, np.nan) if is_numeric else column.to_numpy(zero_copy_only=False)


def _numbers(column: pa.Array, null: float) -> np.ndarray:
    """(row,) numbers with `null` for nulls. Arrow's own `to_numpy` would import pandas."""
    validity, data = column.buffers()
    end = column.offset + len(column)
    values = np.from_dlpack(pa.Array.from_buffers(column.type, end, [None, data]))
    if column.null_count:
        valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=end, bitorder="little")
        values = np.where(valid, values, np.array(null))
    return values[column.offset :]
