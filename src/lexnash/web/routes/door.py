"""The pages and files that need no key, and signing in."""

from importlib import resources

from fastapi import APIRouter, Request, Response

from lexnash.web.access import Refusal
from lexnash.web.context import OurSite
from lexnash.web.routes.bodies import Body
from lexnash.web.routes.visits import cookie_name, page

_STATIC = resources.files("lexnash.web") / "static"
#: The type is not looked up, since Windows' registry may call a script plain text, and browsers then refuse it.
_TYPES = {"js": "text/javascript", "css": "text/css"}
_FILES = {own.name: own for folder in (_STATIC, _STATIC / "vendor") for own in folder.iterdir() if own.is_file()}

router = APIRouter(include_in_schema=False)


@router.get("/style.css")
def style() -> Response:
    return static_file("app.css")


@router.api_route("/static/{name}", methods=["GET", "HEAD"])
def static_file(name: str) -> Response:
    if name not in _FILES or (kind := _TYPES.get(name.rpartition(".")[2])) is None:
        raise Refusal(404, "There is no such page.")
    headers = {"cache-control": "max-age=31536000"} if ".min." in name else {}  # its version is in its name
    return Response(_FILES[name].read_bytes(), headers=headers, media_type=kind)


@router.get("/vote")
def ballot() -> Response:
    """The token follows # in the link, so it is in no log and no referrer."""
    return page("ballot", {})


@router.get("/rank")
def ranking() -> Response:
    return page("ranking", {})


@router.post("/session")
def sign_in(request: Request, site: OurSite, body: Body) -> Response:
    session = site.sessions.open(body, request.cookies.get(cookie_name(request), ""))
    is_secure = request.url.scheme == "https" or (site.url or "") == f"https://{request.url.netloc}"
    response = Response(status_code=204)
    response.set_cookie(cookie_name(request), session, httponly=True, samesite="strict", secure=is_secure)
    return response
