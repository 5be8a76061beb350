"""OpenDocument's styles. Its number formats are put into Excel's codes, so that both are understood alike."""

import math
from collections.abc import Iterable
from functools import cache

from cbtool.workbook.formats.looks import Look, Style, look
from cbtool.workbook.formats.package import Attributes, parse

_NUMBER_STYLES = ("number:number-style", "number:currency-style", "number:text-style")
_TEXTS = ("number:text", "number:currency-symbol")
_BY_SIGN = (">=0", ">0", "<0", "=0")


class Styles:
    def __init__(self, parts: Iterable[bytes]) -> None:
        self._declared: dict[str, Attributes] = {}
        self._codes: dict[str, list[str]] = {}
        self._sections: dict[str, list[tuple[str, str]]] = {}
        self._struck: dict[str, bool] = {}
        self._name, self._is_number, self._in_text = "", False, False
        self.of_cell = cache(self._of_cell)
        for part in parts:
            parse([part], self._start, self._end, self._text)

    def is_struck(self, name: str) -> bool | None:
        """None where the style does not say."""
        return next((self._struck[own] for own in self._lineage(name) if own in self._struck), None)

    def _of_cell(self, name: str) -> Style:
        formats = (self._declared[own].get("style:data-style-name") for own in self._lineage(name))
        return Style(self._look(next(filter(None, formats), "")), bool(self.is_struck(name)))

    def _lineage(self, name: str) -> list[str]:
        names: list[str] = []
        while name in self._declared and name not in names:
            names.append(name)
            name = self._declared[name].get("style:parent-style-name", "")
        return names

    def _look(self, name: str) -> Look:
        sections = self._sections.get(name, [])
        is_by_sign = all(test in _BY_SIGN for test, _ in sections)
        codes = [f"[{test}]" * (not is_by_sign) + "".join(self._codes.get(own, ())) for test, own in sections]
        return look(";".join([*codes, "".join(self._codes.get(name, ()))]))

    def _start(self, tag: str, found: Attributes) -> None:
        if tag == "style:style" or tag in _NUMBER_STYLES:
            self._name, self._is_number = found.get("style:name", ""), tag in _NUMBER_STYLES
            if self._is_number:
                self._codes[self._name], self._sections[self._name] = [], []
            else:
                self._declared[self._name] = found
        elif self._is_number:
            self._add_to_code(tag, found)
        elif line := found.get("style:text-line-through-style") or found.get("style:text-line-through-type"):
            self._struck[self._name] = line != "none"

    def _add_to_code(self, tag: str, found: Attributes) -> None:
        code, self._in_text = self._codes[self._name], tag in _TEXTS
        if tag == "number:number":
            factor = found.get("number:display-factor", "1")
            code += ["0", "," * round(math.log10(float(factor) or 1) / 3) if factor.isdecimal() else ""]
        elif tag == "number:embedded-text" and found.get("number:position", "") in ("1", "2", "4") and len(code) > 1:
            code[-2] += '"."' + "0" * int(found["number:position"])
        elif tag == "number:text-content":
            code.append("@")
        elif tag == "style:text-properties" and found.get("fo:color", "#000000") != "#000000":
            code.append("[Red]")
        elif tag == "style:map":
            test = found.get("style:condition", "").removeprefix("value()")
            self._sections[self._name].append((test, found.get("style:apply-style-name", "")))

    def _text(self, piece: str) -> None:
        if self._in_text:
            self._codes[self._name].append('"' + piece.replace('"', "") + '"')

    def _end(self, tag: str) -> None:
        self._in_text = False
        if tag == "style:style" or tag in _NUMBER_STYLES:
            self._name, self._is_number = "", False
