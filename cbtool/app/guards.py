"""Only the person who started the app may use it: no other web page in their browser, and no other machine."""

import secrets

from flask import Flask, Response, request

HOST = "127.0.0.1"
REFUSAL = "This page opens only at the address that cbtool printed when it started. Start cbtool again for a new one."
PAGE_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; frame-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
# Anyone may have put a page into the output folder, so none of them runs a script or fetches anything.
REPORT_POLICY = (
    "sandbox allow-same-origin allow-downloads; default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "font-src data:; frame-ancestors 'self'"
)


def guard(app: Flask, key: str, port: int) -> None:
    """The key starts every path. A cookie would also go to every other port of this machine."""
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}

    @app.before_request
    def admit() -> Response | None:
        host, origin = request.headers.get("Host"), request.headers.get("Origin")
        has_key = secrets.compare_digest(request.path[1:].partition("/")[0].encode(), key.encode())
        # Browsers name the origin of every request that can change anything.
        is_own = origin == f"http://{host}" or (origin is None and request.method in ("GET", "HEAD"))
        return None if host in hosts and has_key and is_own else Response(REFUSAL, 403, mimetype="text/plain")

    @app.after_request
    def restrict(response: Response) -> Response:
        if response.mimetype != "application/pdf":  # a browser's viewer does not start under a policy
            response.headers.setdefault("Content-Security-Policy", PAGE_POLICY)
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
        response.headers["Cache-Control"] = "no-store"
        return response
