"""TIFF's LZW, decoded as a stream.

The libraries decode a block at once, and one of Earth Engine's can take 1.5 GB packed and 1.2 GB unpacked. Here a
code's string is a place in the output so far, which is copied forward eight bytes at a time.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from rainfactor.core.compiled import kernel, load_word, store_word, swap_bytes

CLEAR, END = 256, 257
# Codes end at 4,095, but libtiff lets a writer be late with the next clear code.
TABLE_SIZE = 5120
# The most that the codes between two clear codes can take, packed and unpacked.
RUN_INPUT_BYTES, RUN_OUTPUT_BYTES = 8192, TABLE_SIZE * TABLE_SIZE // 2
CHUNK_BYTES = 1 << 22


class LzwStream:
    """`read_packed(count)` gives the next bytes of a block of `packed_bytes`."""

    def __init__(self, read_packed: Callable[[int], bytes], packed_bytes: int) -> None:
        self._read_packed, self._unread = read_packed, packed_bytes
        self._packed, self._bit, self._has_ended = np.empty(0, np.uint8), 0, False
        self._buffer, self._surplus = np.empty(0, np.uint8), slice(0, 0)

    def read(self, size: int) -> np.ndarray:
        """The next `size` bytes, or fewer if the block ends or is corrupt. The next read overwrites them."""
        surplus = self._buffer[self._surplus].copy()
        if len(self._buffer) < (room := max(size, len(surplus)) + RUN_OUTPUT_BYTES):
            self._buffer = np.empty(room, np.uint8)
        filled = len(surplus)
        self._buffer[:filled] = surplus
        while filled < size and not self._has_ended:
            if len(self._packed) - self._bit // 8 < 2 * RUN_INPUT_BYTES or not len(self._packed):
                self._refill()
            data_bits = 8 * (len(self._packed) - 8)
            last_start = data_bits - 8 * RUN_INPUT_BYTES if self._unread else data_bits
            self._bit, filled, self._has_ended = _decode(
                self._packed, self._bit, last_start, data_bits, self._buffer, filled, size
            )
        self._surplus = slice(min(size, filled), filled)
        return self._buffer[: min(size, filled)]

    def _refill(self) -> None:
        """Eight zeros follow the data, so that a whole word can be loaded at its last code."""
        wanted = min(CHUNK_BYTES, self._unread)
        more = self._read_packed(wanted) if wanted else b""
        self._unread = self._unread - wanted if len(more) == wanted else 0
        kept = self._packed[self._bit // 8 : -8]
        self._packed, self._bit = np.concatenate([kept, np.frombuffer(more + bytes(8), np.uint8)]), self._bit % 8


@kernel()
def _decode(
    packed: np.ndarray, bit: int, last_start: int, data_bits: int, out: np.ndarray, filled: int, size: int
) -> tuple[Any, Any, bool]:
    """Whole runs from one clear code to the next, until `size` is reached or one would begin after `last_start`.

    Returns the next bit, the bytes now filled, and whether the data have ended. Each code defines a string: its own
    output and the byte after it. The single bytes lie at the end of `out`, so that they are strings like the others.
    """
    starts, lengths = np.empty(TABLE_SIZE + 1, np.int64), np.ones(TABLE_SIZE + 1, np.int64)
    for byte in range(CLEAR):
        starts[byte] = len(out) - 2 * CLEAR + byte
        out[starts[byte]] = byte
    while filled < size and bit <= last_start:
        width, newest = 9, END
        while True:
            if bit + width > data_bits:
                return bit, filled, True
            code = np.int64((swap_bytes(load_word(packed, bit >> 3)) << np.uint64(bit & 7)) >> np.uint64(64 - width))
            bit += width
            if code == CLEAR:
                break
            if code == END or code > newest or newest >= TABLE_SIZE:
                return bit, filled, True
            source, length = starts[np.uint64(code)], lengths[np.uint64(code)]
            store_word(out, filled, load_word(out, source))
            if length > 8 or code == newest:
                for done in range(8, length, 8):
                    store_word(out, filled + done, load_word(out, source + done))
                # The newest string ends with its own first byte.
                out[np.uint64(filled + length - 1)] = out[np.uint64(source + length - 1)]
            newest += 1
            starts[np.uint64(newest)], lengths[np.uint64(newest)] = filled, length + 1
            filled += length
            if newest + 1 >= 1 << width and width < 12:
                width += 1
    return bit, filled, False
