"""How names are ordered and searched. static/texts.mjs does the same for a report, and a test compares them."""

import re
import unicodedata

_DIGITS = re.compile(r"[0-9]+")


def plain(text: str) -> str:
    """Without case and accents."""
    if not text.isascii():
        text = "".join(each for each in unicodedata.normalize("NFKD", text) if unicodedata.category(each)[0] != "M")
    return text.lower()


def words_in(text: str) -> list[str]:
    return [word for word in re.split(r"[ ,\t]+", plain(text)) if word]


def order_of(text: str) -> bytes:
    """Numbers go by their value, and letters as JavaScript compares them."""
    return _DIGITS.sub(lambda found: found[0].zfill(20), plain(text)).encode("utf-16-be", "surrogatepass")
