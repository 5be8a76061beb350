"""The zip archive and the XML that .xlsx, .xlsb and .ods files are made of."""

import posixpath
from collections.abc import Callable, Iterable, Iterator
from io import BytesIO
from urllib.parse import unquote
from xml.parsers import expat
from zipfile import ZipFile

from cbtool.model.messages import InvalidInput, error
from cbtool.workbook import ceilings

Attributes = dict[str, str]


class Package:
    def __init__(self, data: bytes) -> None:
        self._archive = ZipFile(BytesIO(data))
        entries = self._archive.infolist()
        # zipfile never yields more than an entry declares, so the declared sizes bound the work.
        if sum(entry.file_size for entry in entries) > ceilings.UNPACKED.most * ceilings.MEGABYTE:
            raise InvalidInput([error(ceilings.UNPACKED.refusal)])
        self._entries = {entry.filename.replace("\\", "/").lstrip("/").lower(): entry for entry in entries}

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._entries

    def chunks(self, part: str) -> Iterator[bytes]:
        with self._archive.open(self._entries[part.lower()]) as stream:
            while chunk := stream.read(1 << 18):
                yield chunk

    def read(self, part: str) -> bytes:
        return b"".join(self.chunks(part))

    def elements(self, part: str, *names: str) -> list[tuple[str, Attributes]]:
        """The elements with these names in document order, with no prefixes on names or attributes."""
        found = []

        def start(tag: str, attributes: Attributes) -> None:
            if (name := local(tag)) in names:
                found.append((name, {local(key): value for key, value in attributes.items()}))
                if len(found) > 500_000:
                    raise ValueError("no spreadsheet program writes so many")

        parse(self.chunks(part), start)
        return found

    def links(self, part: str) -> dict[str, tuple[str, str]]:
        """What a part refers to: for each id, the kind of part and its path."""
        folder, name = posixpath.split(part)
        links = {}
        for _, link in self.elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship"):
            target = posixpath.normpath(posixpath.join("/", folder, unquote(link["Target"]).replace("\\", "/")))
            links[link["Id"]] = (link["Type"].rpartition("/")[2], target.lstrip("/"))
        return links

    def linked(self, part: str, kind: str) -> str | None:
        return next((path for found, path in self.links(part).values() if found == kind and path in self), None)


def local(tag: str) -> str:
    """Namespaces are ignored throughout, which is all that Strict OOXML needs."""
    return tag.rpartition(":")[2]


def is_on(attributes: Attributes, name: str) -> bool:
    return attributes.get(name) in ("1", "true")


def parse(
    chunks: Iterable[bytes],
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    parser.EntityDeclHandler = _refuse_entities
    for chunk in chunks:
        parser.Parse(chunk, False)
    parser.Parse(b"", True)


def _refuse_entities(*_: object) -> None:
    raise ValueError("entities can expand without bound, and no spreadsheet program declares any")
