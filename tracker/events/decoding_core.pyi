from collections.abc import Sequence

from tracker.events.careful_decoding import CarefulDecoder

def scan_records(
    values: Sequence[bytes | None], timestamps: list[float] | None, latest: float, careful: CarefulDecoder
) -> tuple[bytearray, bytearray, bytearray, bytes, bytearray, bytearray, int]:
    """Ops, weights, times, names (two an event), the names' offsets, the records' ends, and tombstones."""
