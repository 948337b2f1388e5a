"""The one decoder for every text file that a user gives us."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from tcc_fem.errors import InputError, suggest

MAX_BYTES = 2**31

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A code page is not marked, but the way in which it writes °C gives it away.
_DEGREES = (
    (re.compile(rb"\x81\x8e|\x81\x8b[CF]|\xdf[CF]\b"), "cp932"),
    (re.compile(rb"\xa1\xe6|\xa1\xe3[CF]"), "gbk"),
    (re.compile(rb"\xa1\xc9|\xa1\xc6[CF]"), "cp949"),
    (re.compile(rb"\xf8[CF]\b"), "cp850"),
)
_UTF8_UNITS = re.compile(rb"\xc2[\xb0\xb2\xb5]|\xce\xbc|\xe2\x84\x83")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


def read_bytes(path: str | Path, *, max_bytes: int = MAX_BYTES) -> bytes:
    """The content of a file.

    Raises:
        InputError: It is missing, unreadable, a folder, or larger than `max_bytes`.
    """
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if path.stat().st_size <= max_bytes:
            with path.open("rb") as stream:
                # A pipe has no size, so its limit is applied while reading.
                content = stream.read() if path.is_file() else stream.read(max_bytes + 1)
            if len(content) <= max_bytes:
                return content
    except FileNotFoundError:
        raise InputError(missing_file_message(path)) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    raise InputError(f"{path} is larger than the limit of {max_bytes / 2**20:.0f} MiB for this kind of file.")


def missing_file_message(path: Path) -> str:
    """Says that `path` does not exist, and offers a neighbour with a like name."""
    try:
        hint = suggest(path.name, (entry.name for entry in path.parent.iterdir()))
    except OSError:
        hint = ""
    return f"{path}: no such file. {hint if hint.startswith('Did') else 'Check its name and folder.'}"


def read_text(path: str | Path, *, max_bytes: int = MAX_BYTES) -> str:
    """The text of a file in any usual encoding, with every line end as a line feed."""
    return decode(read_bytes(path, max_bytes=max_bytes), source=str(path))


def decode(content: bytes, *, source: str = "the text") -> str:
    """Decode by the byte-order mark, else as UTF-16 if it looks so, else as UTF-8, else as a code page.

    Raises:
        InputError: The content is not text.
    """
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    for encoding, errors in [(marked, "strict")] if marked else _guesses(content):
        try:
            text = content.decode(encoding, errors)
        except UnicodeDecodeError:
            continue
        # DOS ends a file with Ctrl-Z, and a logger that loses power leaves zeros.
        text = text.rstrip("\x1a\x00").replace("\ufeff", "")
        if _CONTROL.search(text, 0, 65536) or "\x00" in text:
            break
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    raise InputError(f"{source} is not a text file, or is damaged. Save it as UTF-8 text.")


def _guesses(content: bytes) -> Iterator[tuple[str, str]]:
    yield "utf-8", "strict"
    if _UTF8_UNITS.search(content, 0, 65536):
        yield "utf-8", "replace"  # with a stray byte; in a number it still shows
    yield from ((name, "strict") for degrees, name in _DEGREES if degrees.search(content, 0, 65536))
    yield "cp1252", "strict"


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:4096]
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if abs(even - odd) <= len(head) // 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def resolve_path(name: str, folder: Path) -> Path:
    """The file that `name` means in a file kept in `folder`.

    Backslashes separate folders, and letter case is ignored where only that finds the file, as on Windows.
    """
    if not name.strip() or re.search("[\x00-\x1f]", name):
        raise InputError(f"{name!r} is not a file name. Write folders with / between them.")
    name = name.strip().replace("\\", "/")
    try:
        path = folder / Path(name).expanduser()
        if path.exists():
            return path
        if re.match("[A-Za-z]:/", name):
            raise InputError(f"'{name}' is on a Windows drive. Give the path relative to this file.")
        found = Path(path.anchor)
        for part in path.relative_to(found).parts:
            if not (found / part).exists():
                like = [entry.name for entry in found.iterdir() if entry.name.lower() == part.lower()]
                if len(like) != 1:
                    return path
                part = like[0]
            found /= part
        return found
    except (OSError, RuntimeError):
        return folder / name
