"""Colours, and PNG images made of them."""

from __future__ import annotations

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

HOT = "#d9622b"
COLD = "#2b6cb8"
_DISTINCT = (COLD, HOT, "#2f9467", "#9a56b5", "#d6a319", "#2aa5b8", "#c8406f", "#7b8a2e", "#8a5f44", "#66748a")
DISTINCT_COUNT = len(_DISTINCT)

# Both ramps grow steadily lighter, so that they can be read in grey and without telling red from green.
THERMAL = ("#1d2a6b", "#54349c", "#9c3a96", "#d84f6a", "#f58440", "#fbc04a", "#fcf3a6")
PLAIN = ("#1b2f5e", "#1f5c94", "#2589a3", "#45b19a", "#94d18c", "#eef0a8")


def distinct(index: int) -> str:
    """The colour of one of several series or bodies."""
    return _DISTINCT[index % DISTINCT_COUNT]


def channels(colour: str) -> NDArray:
    """Red, green and blue, from 0 to 255."""
    return np.array(list(bytes.fromhex(colour[1:])), float)


def code(colour: NDArray) -> str:
    return "#" + bytes(colour.round().astype(np.uint8)).hex()


def ramp(colours: tuple[str, ...], count: int) -> NDArray:
    """`count` colours, spread evenly from the first of `colours` to the last."""
    stops = np.array([channels(colour) for colour in colours])
    places = np.linspace(0, len(stops) - 1, count) if count > 1 else np.array([len(stops) / 2])
    return np.column_stack([np.interp(places, np.arange(len(stops)), channel) for channel in stops.T])


def png(indices: NDArray, palette: NDArray) -> bytes:
    """An image whose pixels, top row first, index at most 256 colours. Colour 0 is transparent."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    height, width = indices.shape
    rows = np.pad(indices.astype(np.uint8), ((0, 0), (1, 0)))  # each starts with its filter: none
    return b"".join(
        [
            b"\x89PNG\r\n\x1a\n",
            chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0)),
            chunk(b"PLTE", palette.round().astype(np.uint8).tobytes()),
            chunk(b"tRNS", b"\0"),
            chunk(b"IDAT", zlib.compress(rows.tobytes())),
            chunk(b"IEND", b""),
        ]
    )
