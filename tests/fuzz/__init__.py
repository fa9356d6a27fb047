"""Fuzz targets. Each is a module here with ``seeds() -> list[bytes]`` and ``run(data: bytes) -> None``.

``run`` returns for any input that the product reads or refuses properly, and raises or crashes for any other.
"""

from pathlib import Path


def target_names():
    paths = Path(__file__).parent.glob("*.py")
    return sorted(path.stem for path in paths if not path.stem.startswith(("_", "test_")))
