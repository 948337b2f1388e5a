"""The files of profilometers, interferometers and microscopes, through SurfaceTopography."""

import gzip
import io
import re
import warnings
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tcc_fem.errors import InputError, suggest
from tcc_fem.io.text import MAX_BYTES, read_bytes
from tcc_fem.laws.checks import Array

_ENDINGS = (
    "al3d apx bcr bcrf datx ezd frt gwy ibw jpk lext mdt mi mnt nc nid nms oir opd opdx os3d plu plux poir qep sdf spm "
    "sur tmd vk3 vk4 vk6 vk7 x3p zmg zon"
)
# Formats that start as text, but whose numbers mean nothing without their own reader.
_TEXT_MARKS = re.compile(
    rb"Wyko ASCII|[ab](?:ISO|BCR)-[12]\.0|\\\*File list|# File Format = ASCII|fileformat = bcr|WSxM file"
)
# These have no mark, so that any bytes may pass for them.
_KNOWN_BY_ENDING = ("nms", "hgt")
_GZIP_MARK = b"\x1f\x8b"
#: The most points in an instrument's file.
MAX_POINTS = 100_000_000


class UnknownFormat(InputError):
    """SurfaceTopography is not installed, or makes nothing of the file."""


@dataclass(frozen=True)
class Channel:
    """The heights of an instrument's file.

    Attributes:
        heights: In `unit`, with NaN where there are none.
        spacing: In `unit`, for each axis, or None if the file does not state it.
        unit: None if the file does not state it.
        format: SurfaceTopography's name for it.
    """

    heights: Array
    spacing: tuple[float, ...] | None
    unit: str | None
    format: str


def read_unpacked(path: str | Path) -> bytes:
    """The content of a file, which may be packed by gzip."""
    content = read_bytes(path)
    if not content.startswith(_GZIP_MARK):
        return content
    unpacked = bytearray()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            while len(unpacked) <= MAX_BYTES and (block := stream.read(2**22)):
                unpacked += block
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path} is a damaged gzip file. Copy it again.") from None
    if len(unpacked) > MAX_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {MAX_BYTES // 2**20} MiB.")
    return bytes(unpacked)


def _ending(path: str | Path) -> str:
    return Path(str(path).lower().removesuffix(".gz")).suffix[1:]


def is_instrument_file(path: str | Path, content: bytes) -> bool:
    """Whether a file's name or its first line shows an instrument's own format, and not a table."""
    return _ending(path) in _ENDINGS.split() or bool(_TEXT_MARKS.match(content))


def read_instrument(path: str | Path, content: bytes, name: str | None) -> Channel:
    """The channel of this name, by default the file's main one. The content decides the format."""
    try:
        from SurfaceTopography import open_topography
    except ImportError:
        raise UnknownFormat(
            "To read an instrument's own format, install the extra: pip install 'tcc-fem[instruments]'. "
            "Or export it as CSV."
        ) from None
    try:
        # Some of its readers need a file's name.
        is_packed = Path(path).is_file() and Path(path).stat().st_size != len(content)
        source = io.BytesIO(content) if is_packed or not Path(path).is_file() else str(path)
        with warnings.catch_warnings(action="ignore"), open_topography(source) as reader:
            if reader.format() in _KNOWN_BY_ENDING and reader.format() != _ending(path):
                raise LookupError("its format is not known")
            return _channel(path, reader, name)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Its readers raise all kinds.
        is_unknown = type(error).__name__ == "CannotDetectFileFormat"
        reason = "its format is not known, or it is damaged" if is_unknown else " ".join(str(error).split())[:160]
        raise UnknownFormat(f"It could not be read by SurfaceTopography ({reason}). Export it as CSV.") from None


def _channel(path: str | Path, reader: Any, name: str | None) -> Channel:
    channels = {each.name: each for each in reader.channels}
    if name is not None and name not in channels:
        raise InputError(f"{path} has no channel '{name}'. {suggest(name, channels)}")
    chosen = reader.default_channel if name is None else channels[name]
    if np.prod(chosen.nb_grid_pts, dtype=float) > MAX_POINTS:
        raise InputError(f"{path} has more than the limit of {MAX_POINTS} points. Crop it.")
    if chosen.unit is not None and not isinstance(chosen.unit, str):
        raise InputError(f"{path}: the channel '{chosen.name}' holds no heights. Choose another with --column.")
    has_size = chosen.physical_sizes is not None
    face = chosen.topography() if has_size else chosen.topography(physical_sizes=chosen.nb_grid_pts)
    if not face.is_uniform:
        face = face.to_uniform(len(face.heights()), 0)
    heights = np.ma.filled(np.ma.asarray(face.heights(), float), np.nan)
    return Channel(heights, tuple(map(float, face.pixel_size)) if has_size else None, face.unit, reader.format())
