"""The page and its buttons. The browser asks for the same page again and again, and swaps the parts that differ."""

import math
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import Any

from flask import Flask, Response, abort, render_template, request, send_file, url_for
from jinja2 import StrictUndefined

from cbtool import marking, templates
from cbtool.app import guards
from cbtool.app.desktop import launch
from cbtool.app.jobs import Checks, Runs
from cbtool.app.results import Results
from cbtool.app.shelf import Shelf, printable, refusal, stamp_of
from cbtool.app.sketches import FLOOR
from cbtool.app.work import PAGE
from cbtool.batch.discovery import EXTENSIONS
from cbtool.files import NotWritten
from cbtool.model.messages import InvalidInput
from cbtool.model.words import counted
from cbtool.options import Options
from cbtool.version import VERSION
from cbtool.workbook import ceilings
from cbtool.workbook.template.examples import EXAMPLES
from cbtool.workbook.template.writer import template_bytes

MOST_BYTES = ceilings.FILE.most * ceilings.MEGABYTE
FILES = Path(templates.__file__).parent / "app"
# Named here, since the Windows registry may say anything.
TYPES = {
    ".html": "text/html",
    ".pdf": "application/pdf",
    ".json": "application/json",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
ASSETS = {"app.css": "text/css", "app.js": "text/javascript", "icon.svg": "image/svg+xml"}
Reply = dict[str, str]  # where the browser is to `go`, and what it is to `say`


class Pages:
    def __init__(self, shelf: Shelf, options: Options, key: str, port: int) -> None:
        self._shelf = shelf
        self._checks, self._runs, self._results = Checks(self._shelf), Runs(self._shelf, options), Results(self._shelf)
        app = self.app = Flask(__name__, static_folder=None, template_folder=FILES)
        app.jinja_options = {
            "autoescape": True,
            "undefined": StrictUndefined,
            "trim_blocks": True,
            "lstrip_blocks": True,
        }
        app.jinja_env.globals.update(counted=counted, floor=FLOOR, version=VERSION, ceilings=ceilings)
        app.jinja_env.globals.update(examples=EXAMPLES, extensions=EXTENSIONS, most_bytes=MOST_BYTES)
        app.config["MAX_CONTENT_LENGTH"] = MOST_BYTES
        guards.guard(app, key, port)
        app.add_url_rule(f"/{key}/", view_func=self.page)
        app.add_url_rule(f"/{key}/assets/<name>", view_func=self.asset)
        app.add_url_rule(f"/{key}/reports/<path:name>", view_func=self.report)
        app.add_url_rule(f"/{key}/marked", view_func=self.marked)
        for action in (self.new, self.add, self.open, self.run, self.cancel):
            app.add_url_rule(f"/{key}/{action.__name__}", view_func=action, methods=["POST"])
        for failure in (InvalidInput, NotWritten):
            app.register_error_handler(failure, lambda cause: ({"say": printable(str(cause))}, 400))
        app.register_error_handler(413, lambda _: ({"say": ceilings.FILE.refusal}, 413))

    def close(self) -> None:
        self._runs.close()
        self._checks.close()

    def page(self) -> str:
        shelf, name, view = self._shelf, request.args.get("workbook"), request.args.get("view")
        # Taken first, so that a run which ends meanwhile is never shown as over without its result.
        running, last = self._runs.current, self._runs.last
        if not running:
            self._results.refresh()
        workbooks = shelf.workbooks()
        file = workbooks.get(name or "")
        is_its_run = last and not running and (last.file == file if file else last.file is None and view == "summary")
        context: dict[str, Any] = {
            "folder": shelf.folder,
            "workbooks": {shown: self._results.mark(own) for shown, own in workbooks.items()},
            "name": name,
            "view": view,
            "running": running,
            "notices": last.messages if last and is_its_run else (),
            "address": self._address,
        }
        if file is None:
            template = "summary.html.j2" if view == "summary" else "welcome.html.j2"
            return printable(render_template(template, **context, outputs=shelf.summary_files()))
        find, number = request.args.get("find", "").strip(), max(request.args.get("page", 1, type=int), 1)
        check, is_current = self._checks.of(file, find, number)
        context |= {"check": check, "is_current": is_current, "last": self._results.of(file), "file": file}
        context |= {"saved": shelf.saved(file), "has_many": bool(check and check.total > PAGE)}
        context |= {"find": find, "page": number, "pages": math.ceil(check.found / PAGE) if check else 0}
        return printable(render_template("workbook.html.j2", **context))

    def asset(self, name: str) -> Response:
        return Response((FILES / name).read_bytes(), mimetype=ASSETS[name]) if name in ASSETS else abort(404)

    def report(self, name: str) -> Response:
        """Read whole, since on Windows a file that is still being sent could not be replaced."""
        if (path := self._shelf.report(name)) is None or path.suffix not in TYPES:
            abort(404, "This report is no longer in the folder. Run the workbook again.")
        content, kind = BytesIO(path.read_bytes()), TYPES[path.suffix]
        response = send_file(content, kind, as_attachment=path.suffix == ".xlsx", download_name=path.name)
        if path.suffix == ".html":
            response.headers["Content-Security-Policy"] = guards.REPORT_POLICY
        return response

    def marked(self) -> Response:
        file = self._shelf.workbook(request.args["workbook"])
        name = printable(PurePosixPath(file).stem + marking.SUFFIX)
        return send_file(BytesIO(self._checks.marked(file)), TYPES[".xlsx"], as_attachment=True, download_name=name)

    def new(self) -> Reply:
        start, years = request.form.get("start", "blank"), None
        if start == "years" and not 1 <= (years := request.form.get("years", 0, type=int)) <= ceilings.YEARS.most:
            raise refusal(f"The number of years must be a whole number from 1 to {ceilings.YEARS.most}.")
        example = request.form.get("example") if start == "example" else None
        wanted = (request.form.get("name", "").strip() or example or "My plan").removesuffix(".xlsx")
        name = self._shelf.add(f"{wanted}.xlsx", template_bytes(example, years))
        return {"go": url_for("page", workbook=name), "say": f"“{name}” is ready. {self._opened(name)}"}

    def add(self) -> Reply:
        wanted = request.args["name"]
        name = self._shelf.add(wanted, request.get_data())
        renamed = f" as “{name}”, since that name was taken" * (name != wanted)
        say = f"“{wanted}” was copied into this folder{renamed}. To change it, press Open workbook."
        return {"go": url_for("page", workbook=name), "say": say}

    def open(self) -> Reply:
        if name := request.args.get("workbook"):
            return {"say": self._opened(self._shelf.workbook(name))}
        return {"say": "" if launch(self._shelf.folder) else printable(f"The folder is {self._shelf.folder}.")}

    def run(self) -> Reply:
        name = request.args.get("workbook")
        if not self._runs.current:
            self._results.refresh()  # what this run will be compared with
        self._runs.start(None if name is None else self._shelf.workbook(name))
        return {"go": url_for("page", workbook=name, view="memo" if name else "summary")}

    def cancel(self) -> Reply:
        self._runs.cancel()
        return {}

    def _opened(self, file: str) -> str:
        if launch(path := self._shelf.folder / file):
            return "It is opening in your spreadsheet program. Save it there, and this page follows."
        return printable(f"No spreadsheet program answered, so open it yourself: {path}")

    def _address(self, name: str) -> str:
        """It differs for each version of the file, so that the page shows the new one."""
        return url_for("report", name=printable(name), at=next(iter(stamp_of(self._shelf.reports / name)), 0))
