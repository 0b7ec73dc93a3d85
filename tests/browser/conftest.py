import os
import shutil
from contextlib import ExitStack, contextmanager

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="session")
def browser():
    names = [os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, (shutil.which(name) for name in names if name)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("Chromium is not installed: put it on the PATH, or name it in $CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def opened(browser, book, name, width, height=900, folder="book"):
    """A built page, from disk. It may make no request, miss no file and throw no error."""
    context = browser.new_context(offline=True, viewport={"width": width, "height": height})
    context.set_default_timeout(180_000)  # a busy machine can take minutes to typeset a page
    page, problems = context.new_page(), []

    def note_error(error):
        if "THEBE_JS_URL" not in error.message:  # the theme declares it twice, harmlessly
            problems.append(error.message)

    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or problems.append(r.url))
    page.on("requestfailed", lambda request: problems.append(request.url))
    page.on("pageerror", note_error)
    page.goto((book / "_build" / "html" / folder / f"{name}.html").as_uri())
    page.evaluate("window.MathJax?.startup?.promise")
    yield page
    context.close()
    assert problems == []


@pytest.fixture
def visit(browser, built_book):
    """Open a page afresh, on a laptop."""
    with ExitStack() as stack:
        yield lambda name: stack.enter_context(opened(browser, built_book, name, 1280))


@pytest.fixture
def open_deck(browser, built_book):
    """Open a lecture's slides, on a projector."""
    with ExitStack() as stack:
        projector = 1280, 720, "slides"
        yield lambda name: stack.enter_context(opened(browser, built_book, name, *projector))


@pytest.fixture(scope="module")
def shown(request, browser, built_book):
    """The page that the test's parameter names, on a phone, and with everything unfolded.

    Typesetting a chapter takes seconds, so the tests of one page share it.
    """
    with opened(browser, built_book, request.param, 375) as page:
        page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
        yield page
