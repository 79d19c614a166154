"""Tables in Parquet, of which only the columns that are needed are unpacked."""

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from mspd import limits
from mspd.tracks.formats import Source
from mspd.tracks.observations import Reading
from mspd.tracks.tables import Table


def read(source: Source, options: Reading) -> Table:
    """The table of a Parquet file. Messages count its rows from 0."""
    names, index = parquet.read_schema(source.path).names, parquet.read_metadata(source.path)

    def load(numeric: list[int], labels: list[int]) -> pd.DataFrame:
        wanted = [names[i] for i in numeric + labels]
        size = sum(
            max(chunk.total_uncompressed_size, 4 * chunk.num_values)
            for group in map(index.row_group, range(index.num_row_groups))
            for chunk in map(group.column, range(index.num_columns))
            if {chunk.path_in_schema, chunk.path_in_schema.split(".")[0]} & set(wanted)
        )
        limits.check_bytes(size, "the table")
        # Kept as a dictionary, a long text that many rows share is unpacked only once.
        texts = [column.path for column in index.schema if column.physical_type == "BYTE_ARRAY"]
        with parquet.ParquetFile(source.path, read_dictionary=texts) as file:
            table = file.read(wanted)
        # As floats, which nulls would make them, long ids might become equal.
        data = table.to_pandas(ignore_metadata=True, types_mapper={pa.int64(): pd.Int64Dtype()}.get)
        return data.set_axis(numeric + labels, axis=1)

    return Table([name.replace("__index_level_0__", "") for name in names], load, index.num_rows)
