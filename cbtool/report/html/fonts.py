"""The fonts that come with cbtool. For characters that neither they nor the machine's have, which font would."""

import base64
import unicodedata
from functools import cache
from importlib import resources

from cbtool.model.messages import Message, warning
from cbtool.model.words import listed

CJK = {"CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH", "BOPOMOFO"}
UNASSIGNED = "\u0378"  # no font has it, so it draws as the box that stands for a missing character
PROBE_PIXELS = 32
# Names of our own, so that another version on the machine is never taken for them. Browsers pass on to the next name.
FAMILIES = {
    "cbtool Sans": ("font_source_sans_pro", "SourceSansPro"),
    "cbtool Serif": ("font_source_serif_pro", "SourceSerifPro"),
}


@cache
def faces() -> str:
    """CSS for the PDF only, as it would make the HTML file many times larger.

    The fonts are data: addresses because plutoprint frees what a fetcher gave it after Python has ended, and crashes.
    """
    rules = []
    for family, (package, stem) in FAMILIES.items():
        for weight, face in (("normal", "Regular"), ("bold", "Bold")):
            font = base64.b64encode((resources.files(package) / "files" / f"{stem}-{face}.ttf").read_bytes()).decode()
            source = f'url("data:font/ttf;base64,{font}")'
            rules.append(f'@font-face {{ font-family: "{family}"; font-weight: {weight}; src: {source} }}')
    return "\n".join(rules)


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
    # The machine's fonts come first here, since loading ours for each character is slow.
    return {c for c in drawn if all(_picture(c, ours) == _picture(UNASSIGNED, ours) for ours in (False, True))}


@cache
def _picture(character: str, with_ours: bool) -> bytes:
    import plutoprint

    book = plutoprint.Book(media=plutoprint.MEDIA_TYPE_SCREEN)
    style = 'body { margin: 0; font: 16px "cbtool Sans", sans-serif }' + (faces() if with_ours else "")
    book.load_html(f'<body dir="ltr">{character}', user_style=style)
    canvas = plutoprint.ImageCanvas(PROBE_PIXELS, PROBE_PIXELS)
    book.render_document(canvas)
    return bytes(canvas.get_data())
