"""Chromium, for the dashboard."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.needs import REPOSITORY, program

_STAY_AT_HOME = [
    "--disable-gpu",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    path = program("chromium", "install it (Debian: apt install chromium)")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_STAY_AT_HOME)
        yield browser
        browser.close()


def module(page, name):
    """One of the dashboard's, by itself. The browser gets the files without a server."""
    folder = REPOSITORY / "consumers/web/static"
    page.route("http://127.0.0.1/", lambda route: route.fulfill(body="", content_type="text/html"))
    page.route(
        "http://127.0.0.1/*.mjs",
        lambda route: route.fulfill(path=folder / route.request.url.rpartition("/")[2], content_type="text/javascript"),
    )
    page.goto("http://127.0.0.1/")
    return page.evaluate_handle(f"import('/{name}.mjs')")
