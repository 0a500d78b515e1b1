"""Parquet, through pyarrow."""

from collections.abc import Iterator
from typing import Any

from stream_ir.errors import missing_extra
from stream_ir.sources.files.columns import Cells, Wanted
from stream_ir.sources.files.report import Report
from stream_ir.sources.files.source import Source

_ROWS_PER_CHUNK = 20_000


def parquet_cells(source: Source, wanted: Wanted, report: Report) -> Iterator[Cells]:
    """A null becomes an empty cell: in a table it means unknown, not taken back."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise missing_extra(f"{report.name}: reading Parquet", "parquet") from None

    report.unit = "row"
    try:
        file = pyarrow.parquet.ParquetFile(source.seekable())
        paths = _flattened(file.schema_arrow.empty_table()).column_names
        chosen = {role: paths[i] for role, i in wanted.locate(paths, None, report).items()}
        done = 0
        for batch in file.iter_batches(_ROWS_PER_CHUNK, columns=list(chosen.values())):
            table = _flattened(pyarrow.Table.from_batches([batch]))
            columns = {role: _texts(table[path]) for role, path in chosen.items()}
            lines = range(done + 1, done + len(table) + 1)
            done += len(table)
            source.share_read = done / max(file.metadata.num_rows, 1)
            yield Cells(lines, columns, exact=True, typed=True)
    except pyarrow.ArrowException as error:
        cause = str(error).partition("\n")[0]
        raise report.error(f"cannot read it as Parquet: {cause}") from None


def _flattened(table: Any) -> Any:
    """Each field of a struct becomes a column with a dotted name."""
    flat = table.flatten()
    return table if flat.column_names == table.column_names else _flattened(flat)


def _texts(column: Any) -> list[str]:
    import pyarrow

    if pyarrow.types.is_timestamp(column.type):
        column = column.cast(pyarrow.timestamp("us", column.type.tz and "UTC"), safe=False)
    texts: list[str] = column.cast(pyarrow.string()).fill_null("").to_pylist()
    return texts
