"""The browser console: static files, which use only the public API.

The shared files are served under /console/, and each paradigm's under /console/paradigms/NAME/.
"""

import json
from pathlib import Path
from urllib.parse import quote

from fastapi import APIRouter, Response

from bci_online.errors import NotFoundError
from bci_online.paradigms import all_paradigms

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parents[1] / "web"
# Not from `mimetypes`: Windows may call a script plain text, which browsers refuse as a module.
MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",  # Or an upgrade would mix old modules with new.
}


def _find_files() -> dict[str, Path]:
    """Return every file that may be served, by its address under /console/."""
    folders = {"": _FOLDER} | {f"paradigms/{p.name}/": p.web_folder for p in all_paradigms()}
    return {
        prefix + path.relative_to(folder).as_posix(): path
        for prefix, folder in folders.items()
        for path in folder.rglob("*")
        if path.suffix in MEDIA_TYPES and path.is_file()
    }


_FILES = _find_files()


@router.get("/")
def get_console() -> Response:
    """Return the console's page."""
    return get_console_file("index.html")


@router.get("/console/registry.js")
def get_console_registry() -> Response:
    """Return a script that lists the paradigms, each with its entry module's address or null."""
    modules = {p.name: f"paradigms/{p.name}/paradigm.js" for p in all_paradigms()}
    entries = [
        {"name": name, "module": quote(module) if module in _FILES else None}
        for name, module in modules.items()
    ]
    script = f"export default {json.dumps(entries)};\n"
    return Response(script, media_type=MEDIA_TYPES[".js"], headers=_HEADERS)


@router.get("/console/{name:path}")
def get_console_file(name: str) -> Response:
    """Return one of the console's files."""
    if (path := _FILES.get(name)) is None:
        raise NotFoundError("file_missing", "The console has no such file. Open / instead.")
    return Response(path.read_bytes(), media_type=MEDIA_TYPES[path.suffix], headers=_HEADERS)
