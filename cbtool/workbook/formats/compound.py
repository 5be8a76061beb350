"""The compound file that holds an .xls workbook, or an encrypted workbook of any kind ([MS-CFB])."""

import struct
from collections.abc import Iterator, Sequence

SIGNATURE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_LAST_SECTOR = 0xFFFFFFFA
_STREAM, _ROOT = 2, 5


class CutOff(Exception):
    """The file refers to a part beyond its end."""


class CompoundFile:
    def __init__(self, data: bytes) -> None:
        if len(data) < 1024:
            raise CutOff
        self._data = data
        self._size = 1 << struct.unpack_from("<H", data, 30)[0]
        if self._size not in (512, 4096):
            raise ValueError("unknown sector size")
        directory, _, self._cutoff, self._small_table, _, more, more_count = struct.unpack_from("<7I", data, 48)
        table_sectors = _numbers(data[76:512])
        for _ in range(min(more_count, len(data) // self._size)):
            *further, more = _numbers(self._sector(more))
            table_sectors += further
        used = [sector for sector in table_sectors if sector <= _LAST_SECTOR][: len(data) // self._size]
        self._table = _numbers(b"".join(self._sector(sector) for sector in used))
        listing = self._large(directory)
        self._entries: dict[str, tuple[int, int]] = {}
        for name, length, kind, start, size in struct.iter_unpack("<64sHB49xII4x", listing):
            if kind in (_STREAM, _ROOT):
                key = "" if kind == _ROOT else name[: max(length - 2, 0)].decode("utf-16-le", "replace").lower()
                self._entries.setdefault(key, (start, size))

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._entries

    def read(self, name: str) -> bytes:
        start, size = self._entries[name.lower()]
        if size >= self._cutoff:
            content = self._large(start)
        else:
            store, table = self._large(self._entries[""][0]), _numbers(self._large(self._small_table))
            content = b"".join(store[64 * sector : 64 * sector + 64] for sector in _chain(start, table))
        if len(content) < size:
            raise CutOff
        return content[:size]

    def _sector(self, number: int) -> bytes:
        if (number + 1) * self._size >= len(self._data):
            raise CutOff
        return self._data[(number + 1) * self._size : (number + 2) * self._size].ljust(self._size, b"\0")

    def _large(self, start: int) -> bytes:
        return b"".join(self._sector(sector) for sector in _chain(start, self._table))


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack(f"<{len(data) // 4}I", data))


def _chain(sector: int, table: Sequence[int]) -> Iterator[int]:
    seen = set()
    while sector <= _LAST_SECTOR:
        if sector in seen:
            raise ValueError("the chain of sectors loops")
        seen.add(sector)
        yield sector
        sector = table[sector]
