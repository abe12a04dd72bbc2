"""The text in a file's bytes."""

import codecs
import re

from rfrate.core.wording import argument
from rfrate.data.tables.words import names_dates, names_unit
from rfrate.errors import ReadError, SettingError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp932", "gb18030", "cp950", "cp949", "cp1253", "cp1255", "cp1256"]
_SAMPLE_BYTES = 65_536


def decode(content: bytes, encoding: str | None, where: str) -> str:
    """`content` as text, in `encoding` or else in the one that it appears to have."""
    chosen = encoding or _marked_encoding(content)
    if chosen is None:
        try:
            return content.decode("utf-8")
        except UnicodeDecodeError:
            # A wrong guess garbles names only: digits are the same in every code page.
            return content.decode(_code_page(content), errors="replace")
    try:
        return content.decode(chosen)
    except LookupError:
        raise SettingError(
            f"Unknown encoding {encoding!r}. Give one such as 'utf-8', 'cp1252' or 'shift_jis'."
        ) from None
    except UnicodeError as error:
        raise ReadError(
            f"{where} is not {chosen} text ({error}). Name its encoding with "
            f"{argument('encoding')}, or save it again as UTF-8."
        ) from None


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each digit.
    even, odd = content[:4000:2], content[1:4000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _code_page(content: bytes) -> str:
    if content.startswith(codecs.BOM_UTF8):
        return "utf-8"
    lines = [line for line in content[:_SAMPLE_BYTES].splitlines() if not line.isascii()]
    sample = b"\n".join(lines)
    # Western text has an accent here and there; other scripts have whole words outside ASCII.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f].){2}", sample):
        return "cp1252"
    for code_page in _CODE_PAGES:
        words = re.sub(r"[\x00-\x7f]+", " ", sample.decode(code_page, errors="replace"))
        if names_dates(words) or names_unit(words):
            return code_page

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=["cp1252", *_CODE_PAGES]).best()
    return best.encoding if best else "cp1252"
