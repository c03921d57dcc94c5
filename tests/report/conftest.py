"""A headless Chromium that can reach no host but this machine's loopback address."""

import os
import shutil

import pytest

FLAGS = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
FLAGS += ["--disable-gpu", "--disable-3d-apis"]


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if program is None:
        give_up = pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip
        give_up("Chromium is not installed; `make browser` installs it on Debian")
    from playwright.sync_api import sync_playwright

    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("LD_PRELOAD", raising=False)  # a sanitizer is for valetopt, not the browser
        playwright = sync_playwright().start()
    try:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()
    finally:
        playwright.stop()


@pytest.fixture
def visit(browser):
    """Opens a file once it is drawn. The page's `complaints` and `fetched` fill as it runs."""
    contexts = []

    def open_page(path, offline=True, width=1280):
        size = {"width": width, "height": 1100}
        contexts.append(browser.new_context(offline=offline, viewport=size))
        page = contexts[-1].new_page()
        page.complaints, page.fetched = [], []
        page.on("pageerror", lambda error: page.complaints.append(str(error)))
        page.on("dialog", lambda dialog: (page.complaints.append("dialog"), dialog.dismiss()))
        page.on(
            "console", lambda m: m.type in ("error", "warning") and page.complaints.append(m.text)
        )
        page.on("request", lambda r: r.url.startswith("http") and page.fetched.append(r.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield open_page
    for context in contexts:
        context.close()
