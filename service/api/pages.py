"""The page at `/`, and the API's own at `/docs`. Neither loads anything from the internet."""

import mimetypes
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse, HTMLResponse, Response
from fastapi.staticfiles import StaticFiles

_WEB = Path(__file__).parent.parent / "web"

# FastAPI's own version of this page has an inline script, which our content security policy forbids.
_DOCS = """<!doctype html>
<html lang="en">
<title>eegsieve API</title>
<link rel="icon" href="web/icon.svg">
<link rel="stylesheet" href="docs/swagger-ui.css">
<div id="docs"></div>
<script src="docs/swagger-ui-bundle.js"></script>
<script src="docs/start.js"></script>
"""
_START_DOCS = 'SwaggerUIBundle({url: "openapi.json", dom_id: "#docs", validatorUrl: null});'


def add_pages(app: FastAPI) -> None:
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say text/plain, which browsers will not run

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return FileResponse(_WEB / "index.html")

    @app.get("/docs", include_in_schema=False)
    async def docs() -> Response:
        return HTMLResponse(_DOCS)

    @app.get("/docs/start.js", include_in_schema=False)
    async def start_docs() -> Response:
        return Response(_START_DOCS, media_type="text/javascript")

    app.mount("/docs", StaticFiles(packages=[("fastapi_offline", "static")]))
    app.mount("/web", StaticFiles(directory=_WEB))
