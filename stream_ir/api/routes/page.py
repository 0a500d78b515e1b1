"""The files of the live page. They hold no data, and need no token."""

from pathlib import Path

from fastapi import APIRouter, HTTPException, Response

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parent.parent / "page"
# Not `mimetypes`, whose answers depend on the machine; a browser runs no script of a wrong type.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".png": "image/png",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


@router.get("/")
def get_page() -> Response:
    return get_file("index.html")


@router.get("/page/{name:path}")
def get_file(name: str) -> Response:
    # The name is looked up among the files and never joined to a path, so it cannot lead outside.
    files = {path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*")}
    path = files.get(name)
    if path is None or path.suffix not in _MEDIA_TYPES:
        raise HTTPException(404, "the page has no such file")
    return Response(path.read_bytes(), 200, _HEADERS, _MEDIA_TYPES[path.suffix])
