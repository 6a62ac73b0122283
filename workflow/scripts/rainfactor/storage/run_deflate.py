"""DEFLATE for a stack's tiles.

Corrected rain is runs of 0 or NaN between values whose digits no codec can shorten, so searching for other matches is
wasted. This writes the runs as matches and all else as literals, in one block of RFC 1951's fixed codes. On synthetic
drizzle it takes 4 ns a value, against 10 for ISA-L and 26 for zlib-ng and libdeflate at level 1. Its files are a tenth
larger than the smallest of theirs. With libdeflate, the whole job of a stack takes 1.8 times as long.
"""

import imagecodecs
import numpy as np

from rainfactor.core.compiled import kernel, store_word

ZLIB_HEADER = b"\x78\x01"
LONGEST_MATCH, END_OF_BLOCK = 258, 256
LAST_FIXED_BLOCK, ITS_BITS = 0b011, 3


def deflate_runs(values: np.ndarray) -> bytes:
    """A zlib stream of contiguous float32 `values`. Safe to call from threads."""
    words = values.reshape(-1).view(np.uint32)
    out = np.empty(words.size * 9 // 2 + 64, np.uint8)
    size = _encode(words, out, *_TABLES)
    checksum = imagecodecs.deflate_adler32(words.data.cast("B"))  # type: ignore[arg-type]
    return b"".join([ZLIB_HEADER, out[:size].data, checksum.to_bytes(4, "big")])


def _symbol(symbol: int) -> tuple[int, int]:
    """Its fixed code, reversed as the stream holds it, and the number of its bits."""
    ranges = (280, 0b11000000, 8), (256, 0, 7), (144, 0b110010000, 9), (0, 0b00110000, 8)
    first, code, bits = next(known for known in ranges if symbol >= known[0])
    return int(f"{code + symbol - first:0{bits}b}"[::-1], 2), bits


def _match(length: int, distance_code: int) -> tuple[int, int]:
    extra_bits = 0 if length == LONGEST_MATCH else max((length - 3).bit_length() - 3, 0)
    code, bits = _symbol(285 if length == LONGEST_MATCH else 257 + 4 * extra_bits + ((length - 3) >> extra_bits))
    extra = (length - 3) & ((1 << extra_bits) - 1)
    return code | extra << bits | int(f"{distance_code:05b}"[::-1], 2) << (bits + extra_bits), bits + extra_bits + 5


def _packed(codes: list[tuple[int, int]]) -> np.ndarray:
    return np.array([code << 8 | bits for code, bits in codes], np.uint64)


# Literals by byte, then matches by length: of the byte before, and of the value before.
_TABLES = (
    _packed([_symbol(symbol) for symbol in range(END_OF_BLOCK + 1)]),
    *(_packed([_match(max(length, 3), distance - 1) for length in range(LONGEST_MATCH + 1)]) for distance in (1, 4)),
)


@kernel(inline="always")
def _add(pending: np.uint64, bits: np.uint64, packed: np.uint64) -> tuple[np.uint64, np.uint64]:
    return pending | (packed >> np.uint64(8)) << bits, bits + (packed & np.uint64(255))


@kernel(inline="always")
def _flush(out: np.ndarray, size: int, pending: np.uint64, bits: np.uint64) -> tuple[int, np.uint64, np.uint64]:
    store_word(out, size, pending)
    return size + int(np.int64(bits >> np.uint64(3))), pending >> (bits & np.uint64(56)), bits & np.uint64(7)


@kernel()
def _encode(words: np.ndarray, out: np.ndarray, literals: np.ndarray, of_byte: np.ndarray, of_value: np.ndarray) -> int:
    size, pending, bits, at = 0, np.uint64(LAST_FIXED_BLOCK), np.uint64(ITS_BITS), 0
    while at < len(words):
        word, stop = words[np.uint64(at)], at + 1
        while stop < len(words) and words[np.uint64(stop)] == word:
            stop += 1
        if word == 0:
            pending, bits = _add(pending, bits, literals[0])
            left, matches = 4 * (stop - at) - 1, of_byte
        else:
            for shift in range(0, 32, 8):
                pending, bits = _add(pending, bits, literals[np.uint64((word >> shift) & 255)])
            left, matches = 4 * (stop - at - 1), of_value
        size, pending, bits = _flush(out, size, pending, bits)
        while left:
            # No match may be left with under 3 bytes.
            length = left if left <= LONGEST_MATCH else min(LONGEST_MATCH, left - 3)
            pending, bits = _add(pending, bits, matches[np.uint64(length)])
            size, pending, bits = _flush(out, size, pending, bits)
            left -= length
        at = stop
    pending, bits = _add(pending, bits, literals[END_OF_BLOCK])
    return _flush(out, size, pending, bits + np.uint64(7))[0]
