"""The least that makes an .xlsb or a compound file, since no free program writes them on demand."""

import struct

from tests.workbook.books import Sheets, zipped

DIVISION_BY_ZERO = object()
_KINDS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


class Share(float):
    """A number in the built-in percentage format."""


def _record(kind: int, body: bytes = b"") -> bytes:
    def seven_bits(number: int) -> bytes:
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + seven_bits(number >> 7)

    return seven_bits(kind) + seven_bits(len(body)) + body


def _text(text: str) -> bytes:
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _links(*links: tuple[str, str]) -> bytes:
    rows = (f'<Relationship Id="r{n}" Type="{_KINDS}/{kind}" Target="{to}"/>' for n, (kind, to) in enumerate(links))
    return f"<Relationships>{''.join(rows)}</Relationships>".encode()


def _sheet(rows: list[list], hidden_row: int | None) -> bytes:
    data = _record(129) + _record(148, struct.pack("<4I", 0, 0, 0, 0)) + _record(145)
    for number, row in enumerate(rows):
        data += _record(0, struct.pack("<IIHBB5x", number, 0, 300, 0, 0x10 * (number == hidden_row)))
        for column, value in enumerate(row):
            cell = struct.pack("<II", column, isinstance(value, Share))
            if value is DIVISION_BY_ZERO:
                data += _record(3, cell + b"\x07")
            elif isinstance(value, str):
                data += _record(6, cell + _text(value))
            elif value is not None:
                data += _record(5, cell + struct.pack("<d", value))
    return data + _record(146) + _record(130)


def xlsb(sheets: Sheets, hidden_row: int | None = None) -> bytes:
    tabs = (_record(156, struct.pack("<II", 0, n + 1) + _text(f"r{n}") + _text(name)) for n, name in enumerate(sheets))
    styles = _record(617, struct.pack("<I", 2)) + b"".join(_record(47, struct.pack("<HH12x", 0, n)) for n in (0, 9))
    paths = [f"worksheets/sheet{n}.bin" for n in range(len(sheets))]
    return zipped(
        {
            "_rels/.rels": _links(("officeDocument", "xl/workbook.bin")),
            "xl/_rels/workbook.bin.rels": _links(*(("worksheet", path) for path in paths), ("styles", "styles.bin")),
            "xl/workbook.bin": _record(131) + _record(143) + b"".join(tabs) + _record(144) + _record(132),
            "xl/styles.bin": styles + _record(618),
            **{f"xl/{path}": _sheet(rows, hidden_row) for path, rows in zip(paths, sheets.values(), strict=True)},
        }
    )


def compound(name: str, content: bytes) -> bytes:
    """One stream of 4,096 bytes, after a sector for the allocation table and one for the directory."""
    free, end = 0xFFFFFFFF, 0xFFFFFFFE
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H6x9I", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, end, 0, end, 0
    )
    table = struct.pack("<128I", 0xFFFFFFFD, end, *range(3, 10), end, *[free] * 118)
    entries = b"".join(
        struct.pack("<64sHB49xII4x", title.encode("utf-16-le"), 2 * len(title) + 2, kind, start, size)
        for title, kind, start, size in (("Root Entry", 5, end, 0), (name, 2, 2, 4096))
    )
    return (
        header + struct.pack("<109I", 0, *[free] * 108) + table + entries.ljust(512, b"\0") + content.ljust(4096, b"\0")
    )
