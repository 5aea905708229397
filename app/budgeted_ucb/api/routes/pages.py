"""The dashboard and the API's own pages. Everything they load comes from this service."""

from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import PurePath

from fastapi import APIRouter, Response

from budgeted_ucb.service.errors import RouteNotFoundError

SWAGGER_FILES = ("swagger-ui-bundle.js", "swagger-ui.css")
MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}

router = APIRouter(include_in_schema=False)


@router.get("/")
def dashboard() -> Response:
    return static_file("index.html")


@router.get("/docs")
def api_docs() -> Response:
    return static_file("docs.html")


@router.get("/static/{name}")
def static_file(name: str) -> Response:
    file = _files().get(name)
    if file is None:
        raise RouteNotFoundError("There is no such file.")
    return Response(file.read_bytes(), 200, HEADERS, MEDIA_TYPES[PurePath(name).suffix])


@cache
def _files() -> dict[str, Traversable]:
    """A name is only ever looked up here, so no request can reach another path."""
    own = (files("budgeted_ucb") / "dashboard").iterdir()
    swagger = (files("fastapi_swagger") / "resources" / name for name in SWAGGER_FILES)
    return {
        file.name: file for file in (*own, *swagger) if PurePath(file.name).suffix in MEDIA_TYPES
    }
