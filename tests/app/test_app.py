"""The app from file to export, in its real window under Xvfb. Run `cargo xtask dist` first."""

import os
import shutil
import subprocess
import tarfile
import time
from pathlib import Path

import pytest

TARGET = Path(__file__).parents[2] / "target"


def until(is_so):
    deadline = time.monotonic() + 120
    while not (result := is_so()):
        assert time.monotonic() < deadline, "it never was"
        time.sleep(0.2)
    return result


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    """`unbraid` as the release archive has it, with the editor beside it."""
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(
        max((TARGET / "dist").glob("*.tar.gz"), key=lambda path: path.stat().st_mtime)
    ) as archive:
        archive.extractall(folder)
    return next(folder.glob("*/unbraid"))


@pytest.fixture(scope="module")
def screen(tmp_path_factory):
    """The environment of a screen with a window manager, and with no sound device."""
    xvfb = subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x900x24"], stdout=subprocess.PIPE, text=True
    )
    silence = tmp_path_factory.mktemp("alsa") / "empty.conf"
    silence.touch()
    env = os.environ | {"DISPLAY": f":{xvfb.stdout.readline().strip()}", "ALSA_CONFIG_PATH": str(silence)}
    manager = subprocess.Popen(["openbox"], env=env)
    yield env
    for process in (manager, xvfb):
        process.terminate()
        process.wait()


@pytest.fixture
def folder(program, tmp_path):
    subprocess.run([program, "demo", "-o", tmp_path / "demo"], check=True, capture_output=True)
    shutil.move(tmp_path / "demo/phrase.wav", tmp_path / "-take.wav")
    shutil.rmtree(tmp_path / "demo")
    return tmp_path


class Window:
    def __init__(self, program, folder, env):
        self.env = env
        self.process = subprocess.Popen([program, "edit", "--", "-take.wav"], cwd=folder, env=env)

    def do(self, *words):
        return subprocess.run(
            ["xdotool", *words], env=self.env, capture_output=True, text=True
        ).stdout.strip()

    def title(self):
        return self.do("getactivewindow", "getwindowname")

    def press(self, *keys):
        self.do("key", "--delay", "400", *keys)

    def press_until(self, is_so, *keys):
        until(lambda: is_so() or self.press(*keys))


@pytest.fixture
def open_window(program, folder, screen):
    windows = []

    def open_one():
        windows.append(Window(program, folder, screen))
        until(lambda: "take.wav" in windows[-1].title())
        return windows[-1]

    yield open_one
    for window in windows:
        window.process.kill()
        window.process.wait()


def test_a_note_is_moved_and_the_export_is_what_remix_makes_of_the_saved_edits(program, folder, open_window):
    edits, exported = folder / "-take.wav.edits.txt", folder / "-take-edited.wav"
    window = open_window()
    # There is nothing to choose until the first notes have been found.
    window.press_until(lambda: "*" in window.title(), "Right", "Up")
    window.press("alt+F4")
    window.press("Escape")
    assert window.process.poll() is None and not edits.exists(), "closing asks, and Escape cancels"
    window.press_until(lambda: window.process.poll() is not None, "alt+F4", "Return")
    assert window.process.returncode == 0 and "move " in edits.read_text()

    window = open_window()
    window.press("ctrl+e", "Return")
    until(exported.exists)
    remix = [program, "remix", f"--edits={edits}", "-o", "remixed.wav", "--", "-take.wav"]
    told = subprocess.check_output(remix, cwd=folder, text=True)
    assert "moved to" in told and exported.read_bytes() == (folder / "remixed.wav").read_bytes()
    window.process.terminate()
    assert window.process.wait(60) == 0 and len(list(folder.iterdir())) == 4


def test_what_is_missing_is_named(program, folder):
    def complaint(program, name):
        env = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
        result = subprocess.run(
            [program, "edit", "--", name], cwd=folder, env=env, capture_output=True, text=True
        )
        assert result.returncode == 1
        return result.stderr

    assert "nowhere.wav: " in complaint(program, "nowhere.wav")
    assert "it needs a screen" in complaint(program, "-take.wav")
    assert "--features app" in complaint(shutil.copy(program, folder), "-take.wav")
