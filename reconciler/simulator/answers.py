"""What an application answered to a logout token, as text for people and without tokens."""

import re
from html.parser import HTMLParser

import httpx

_MOST_READ = 200_000
_MOST_SHOWN = 2000
_TOKEN = re.compile(r"eyJ[\w.-]+")


def readable_body(response: httpx.Response) -> str:
    """The body, or the words of an HTML page. If it is cut, it ends with a mark."""
    text = response.text[:_MOST_READ]
    if "html" in response.headers.get("content-type", ""):
        text = _words_of(text)
    text = _TOKEN.sub("[token]", text)
    is_cut = len(text) > _MOST_SHOWN or len(response.text) > _MOST_READ
    return text[:_MOST_SHOWN] + (" [The rest is cut off.]" if is_cut else "")


def redirect_location(response: httpx.Response) -> str | None:
    """Where a redirect leads, without its query and its fragment, which can hold secrets."""
    if not response.is_redirect or "location" not in response.headers:
        return None
    return _TOKEN.sub("[token]", re.split("[?#]", response.headers["location"])[0])


def _words_of(html: str) -> str:
    parser = _TextParser()
    try:
        parser.feed(html)
        parser.close()
    except AssertionError:  # How Python's parser refuses a malformed declaration.
        return html
    return " ".join(" ".join(parser.parts).split())


class _TextParser(HTMLParser):
    """Collects a page's text, but not its styles and scripts."""

    def __init__(self) -> None:
        super().__init__()
        self.parts: list[str] = []
        self._is_code = False

    def handle_starttag(self, tag: str, _attrs: object) -> None:
        self._is_code = tag in ("script", "style")

    def handle_endtag(self, _tag: str) -> None:
        self._is_code = False

    def handle_data(self, data: str) -> None:
        if not self._is_code:
            self.parts.append(data)
