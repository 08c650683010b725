"""Headless Chromium, and a site served from a store."""

import contextlib
import shutil
import threading

from playwright.sync_api import sync_playwright

from codawatch.publish.hosting import server
from codawatch.storage.store import Store

EXECUTABLE = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=EXECUTABLE, args=["--disable-gpu", "--disable-quic"])
        yield browser
        browser.close()


@contextlib.contextmanager
def serving(store):
    with server(Store(str(store)), "127.0.0.1", 0) as listening:
        threading.Thread(target=listening.serve_forever, args=[0.02], daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}/"
        listening.shutdown()


class Visit:
    """A page, with everything that it complained of and asked for."""

    def __init__(self, browser, url, width=1360, height=900, **options):
        self.page = browser.new_page(viewport={"width": width, "height": height}, **options)
        self.errors, self.requests, self.bytes = [], [], 0
        self.page.on(
            "console", lambda message: message.type in ("error", "warning") and self.errors.append(message.text)
        )
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("response", self._count)
        self.page.goto(url)
        self.settle()

    def _count(self, response):
        self.bytes += int(response.headers.get("content-length", 0))

    def settle(self):
        self.page.wait_for_selector("body[aria-busy=false]")

    def click(self, selector, **options):
        self.page.click(selector, **options)
        self.settle()

    def press(self, selector, key):
        self.page.press(selector, key)
        self.settle()

    def text(self, selector):
        return self.page.inner_text(selector)
