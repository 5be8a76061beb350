"""Characters that no installed font can show, and which font would."""

import unicodedata
from functools import cache

from cbtool.model.messages import Message, warning
from cbtool.model.words import listed

CJK = {"CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH", "BOPOMOFO"}
UNASSIGNED = "\u0378"  # no font has it, so it draws as the box that stands for a missing character
PROBE_PIXELS = 32


def missing_warning(characters: set[str]) -> Message:
    ordered = sorted(characters)
    named = listed([f"{character} (U+{ord(character):04X})" for character in ordered], 6)
    fonts = listed(list(dict.fromkeys(map(_font_for, ordered))))
    return warning(
        f"The PDF shows empty boxes for {named}, because no installed font has them. "
        f"Install {fonts}, and run again. The other outputs hold the right text.",
        code="font",
    )


def _font_for(character: str) -> str:
    """The Noto fonts are free and named after their scripts, as Unicode's letters are."""
    name = unicodedata.name(character, "")
    script = name.partition(" ")[0]
    if script in CJK:
        return "Noto Sans CJK"
    if unicodedata.category(character).startswith("S"):
        return "Noto Emoji" if ord(character) >= 0x1F300 else "Noto Sans Symbols"
    if script in ("", "LATIN", "GREEK", "CYRILLIC", "COMBINING") or unicodedata.category(character)[0] not in "LM":
        return "Noto Sans"
    return f"the Noto Sans font for {script.capitalize()}"


def missing_in_plutoprint(html: str) -> set[str]:
    """plutoprint does not report them, so each character beyond Latin-1 is drawn and compared with the box."""
    drawn = {c for c in set(html) if c > "\xff" and unicodedata.category(c)[0] in "LNPS"}
    return {character for character in drawn if _picture(character) == _picture(UNASSIGNED)}


@cache
def _picture(character: str) -> bytes:
    import plutoprint

    book = plutoprint.Book(media=plutoprint.MEDIA_TYPE_SCREEN)
    book.load_html(f'<body dir="ltr" style="margin: 0; font: 16px sans-serif">{character}')
    canvas = plutoprint.ImageCanvas(PROBE_PIXELS, PROBE_PIXELS)
    book.render_document(canvas)
    return bytes(canvas.get_data())
