"""Opens the demo's report from disk in the system's Chromium. Build the release binary first."""

import os
import shutil
import struct
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

PROGRAM = Path(__file__).parents[2] / "target/release/unbraid"
RATE = 44_100


@pytest.fixture(scope="session")
def unbraid():
    return lambda *arguments: subprocess.run([PROGRAM, *arguments], check=True, capture_output=True)


@pytest.fixture
def run_in_shell(tmp_path):
    env = os.environ | {"PATH": f"{PROGRAM.parent}{os.pathsep}{os.environ['PATH']}"}
    return lambda line: subprocess.check_output(["sh", "-c", line], cwd=tmp_path, env=env, text=True)


@pytest.fixture(scope="session")
def demo(unbraid, tmp_path_factory):
    """The demo's first twelve seconds, its piano solo, and their stems."""
    whole, folder = tmp_path_factory.mktemp("whole"), tmp_path_factory.mktemp("a #folder")
    unbraid("demo", "-o", whole)
    samples = (whole / "phrase.wav").read_bytes().split(b"data", 1)[1][4:][: 4 * 12 * RATE]
    layout = struct.pack("<IHHIIHH", 16, 3, 1, RATE, 4 * RATE, 4, 32)
    chunks = b"WAVEfmt " + layout + b"data" + struct.pack("<I", len(samples)) + samples
    (folder / "phrase.wav").write_bytes(b"RIFF" + struct.pack("<I", len(chunks)) + chunks)
    unbraid("separate", folder / "phrase.wav", "-o", folder, "--force", "--attacks=apart", "--midi")
    return folder


@pytest.fixture(scope="session")
def browser():
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    assert chromium, "chromium is not on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def errors():
    """What the page has complained of. A test that expects a complaint takes it out."""
    return []


@pytest.fixture
def open_report(browser, errors):
    context = browser.new_context(offline=True)

    def open_report(folder, width=1440, height=900):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": height})
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto((folder / "report.html").as_uri())
        return page

    yield open_report
    context.close()
    assert errors == []


@pytest.fixture
def page(open_report, demo):
    return open_report(demo)


@pytest.fixture
def served(browser, demo, errors):
    """A page that has not been opened yet, and the report's address on a server that ignores ranges."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=demo))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    page.on("pageerror", lambda error: errors.append(str(error)))
    yield page, f"http://127.0.0.1:{server.server_port}/report.html"
    page.close()
    server.shutdown()
    assert errors == []
