"""HTML from the built-in templates, or from a company's files of the same names."""

import base64
import re
import traceback
from functools import lru_cache, partial
from importlib import resources
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined, TemplateNotFound, TemplateSyntaxError
from markupsafe import Markup

from cbtool.report import geometry, tables
from cbtool.report.errors import CannotRender
from cbtool.report.figures import Number
from cbtool.report.html import layout

CompanyFiles = tuple[tuple[str, bytes], ...]
LOGOS = {"logo.svg": "image/svg+xml", "logo.png": "image/png", "logo.jpg": "image/jpeg", "logo.jpeg": "image/jpeg"}
LONG_WORD = re.compile(r"[^\s\u2e80-\uffff]{17}")  # too long to widen a column for; East Asian text wraps anywhere


def page(template: str, company: CompanyFiles, **context: Any) -> str:
    """One self-contained HTML document. base.html.j2 lists what a template that extends it must be given."""
    try:
        return _environment(company).get_template(template).render(context)
    except TemplateSyntaxError as error:
        raise CannotRender(f"the template {error.name}, line {error.lineno}: {error.message}") from error
    except CannotRender:
        raise
    except Exception as error:
        # Jinja puts each template's name and line into the traceback.
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in dict(company)]
        if not frames:
            raise
        cause = f"there is no file {error}" if isinstance(error, TemplateNotFound) else error
        raise CannotRender(f"the template {frames[-1].filename}, line {frames[-1].lineno}: {cause}") from error


@lru_cache(maxsize=4)
def _environment(company: CompanyFiles) -> Environment:
    files = dict(company)

    def source(name: str) -> str:
        built_in = resources.files("cbtool.templates") / name
        if name not in files and not built_in.is_file():
            raise TemplateNotFound(name)
        content = files[name] if name in files else built_in.read_bytes()
        try:
            return content.decode("utf-8-sig")
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise CannotRender(f"the template {name}, line {line}: save the file as UTF-8") from error

    environment = Environment(
        loader=FunctionLoader(lambda name: (source(name), name, None)),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    width = layout.COMPANY_TABLE_WIDTH if b"font" in files.get("company.css", b"") else layout.TABLE_WIDTH
    environment.globals.update(
        # Not included as templates, where CSS such as "{#" would be syntax.
        stylesheet=lru_cache(lambda name: Markup(source(name))),
        logo=_logo(files),
        drawing=geometry.drawing,
        swing_axis=geometry.swing_axis,
        span_axis=geometry.span_axis,
        panels=partial(layout.panels, width),
        table_size=partial(layout.table_size, width),
        key_figure_layout=layout.key_figure_layout,
    )
    environment.filters.update(css_string=_css_string, shortened=tables.shortened)
    environment.tests.update(
        mark=lambda cell: isinstance(cell, tables.Mark),
        link=lambda cell: isinstance(cell, tables.Link),
        bars=lambda chart: isinstance(chart, tables.Bars),
        swings=lambda chart: isinstance(chart, tables.Swings),
        spans=lambda chart: isinstance(chart, tables.Spans),
        shades=lambda chart: isinstance(chart, tables.Shades),
        figure=lambda cell: isinstance(cell, Number),
        plot=lambda chart: isinstance(chart, tables.Plot),
        unbroken=lambda cell: bool(LONG_WORD.search(str(cell))),
    )
    return environment


def _logo(files: dict[str, bytes]) -> str | None:
    for name, content in files.items():
        if media_type := LOGOS.get(name.lower()):
            return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
    return None


def _css_string(text: str) -> Markup:
    """Quoted so that nothing in it can end the string or the style element."""
    return Markup('"' + "".join(c if c.isalnum() or c == " " else f"\\{ord(c):06x} " for c in text) + '"')
