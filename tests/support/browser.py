"""Chromium, for the dashboard."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.needs import program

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
