"""Parquet, read with pyarrow a few thousand rows at a time."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

from replay_data.files.lists import ITEM_END
from replay_data.files.unpacking import is_pipe
from replay_data.options import Reading
from tracker.events.checks import LARGEST_EXACT_FLOAT
from tracker.extras import extra

MARK = b"PAR1\x15"
_ROWS_AT_ONCE = 32_768


def as_table(path: Path | None, chunks: Iterator[bytes], reading: Reading) -> Iterator[bytes]:
    """A struct's fields get dotted titles. Columns that no role can take, such as maps, are left out."""
    arrow, parquet, csv = (extra(name, "Parquet") for name in ("pyarrow", "pyarrow.parquet", "pyarrow.csv"))
    reading.converted_from = "row"
    with ExitStack() as stack:
        try:
            file = parquet.ParquetFile(_seekable(path, chunks, stack))
            rows, done = file.metadata.num_rows, 0
            for batch in file.iter_batches(_ROWS_AT_ONCE):
                table = arrow.Table.from_batches([batch])
                while any(arrow.types.is_struct(field.type) for field in table.schema):
                    table = table.flatten()
                columns = zip(table.column_names, table.columns, strict=True)
                cells = {name: text for name, column in columns if (text := _cells(column, arrow)) is not None}
                csv.write_csv(arrow.table(cells), text := io.BytesIO(), csv.WriteOptions(include_header=not done))
                done += len(batch)
                reading.report("read", done, rows)
                yield text.getvalue()
        except (arrow.ArrowException, OSError, UnicodeError) as error:
            raise reading.error(f"the Parquet file cannot be read: {error}") from None


def _seekable(path: Path | None, chunks: Iterator[bytes], stack: ExitStack) -> IO[bytes]:
    """Parquet's index is at its end, so what was packed or piped is first written out."""
    if path and not is_pipe(path):
        file = stack.enter_context(path.open("rb"))
        if file.read(len(MARK)) == MARK:
            return file
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115  the stack closes it
    copy.writelines(chunks)
    return copy


def _cells(column: Any, arrow: Any) -> Any:
    """The column in a type whose text the table's reader takes rightly, or None."""
    types, compute = arrow.types, extra("pyarrow.compute", "Parquet")
    kind = column.type
    if types.is_dictionary(kind):
        return _cells(column.cast(kind.value_type), arrow)
    if types.is_list(kind) or types.is_large_list(kind):
        item = kind.value_type
        if not (types.is_integer(item) or types.is_string(item) or types.is_large_string(item)):
            return None
        joined = compute.binary_join(column.cast(arrow.list_(arrow.string())), ITEM_END)
        return compute.binary_join_element_wise(joined, "", ITEM_END)
    if types.is_timestamp(kind):
        return column.cast(arrow.timestamp(kind.unit))  # without a zone, the same number is UTC
    if types.is_floating(kind):
        with suppress(arrow.ArrowException):  # pandas makes floats of integer ids if one is missing
            if (compute.max(compute.abs(column)).as_py() or 0) < LARGEST_EXACT_FLOAT:
                return column.cast(arrow.int64())
    if isinstance(kind, arrow.BaseExtensionType) or types.is_fixed_size_binary(kind):
        is_uuid = getattr(kind, "extension_name", "") == "arrow.uuid"
        return arrow.array([each and str(each) for each in column.to_pylist()], arrow.string()) if is_uuid else None
    if types.is_binary(kind) or types.is_large_binary(kind):  # some writers do not mark their text
        return arrow.array(
            [(each or b"")[:2000].decode(errors="backslashreplace") for each in column.to_pylist()], arrow.string()
        )
    return None if types.is_nested(kind) else column
