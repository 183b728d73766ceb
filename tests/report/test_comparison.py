"""The report of denoising and repair: before and after, the places found, and the switch."""

import math
import random
import struct
import wave

import pytest
from playwright.sync_api import expect
from test_report import AUDIO, colourful_pixels, heard, wait_until

RATE = 16_000
NAME = "<img src=x onerror=alert(1)>.wav"


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Two tones in hiss and hum, with dropouts at 2 and 7 s."""
    noise, path = random.Random(1), tmp_path_factory.mktemp("b #folder") / NAME

    def sample(n):
        tones = 0.3 * math.sin(0.11 * n) + 0.2 * math.sin(0.29 * n)
        hum = 0.03 * math.sin(2 * math.pi * 50 * n / RATE)
        return (
            0
            if 0 <= n % (5 * RATE) - 2 * RATE < 320
            else round(32767 * (tones + hum + noise.gauss(0, 0.005)))
        )

    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        file.writeframes(b"".join(struct.pack("<h", sample(n)) for n in range(10 * RATE)))
    return path


@pytest.fixture
def report_of(unbraid, recording, open_report):
    def report_of(command, width=1440):
        unbraid(command, recording, "-o", recording.parent / f"{command}.wav", "--report", "--force")
        return open_report(recording.parent / f"{command}-report", width)

    return report_of


def test_denoise_shows_three_spectrograms_and_names_the_hum(report_of):
    page = report_of("denoise")
    expect(page.locator("h1")).to_have_text(NAME)
    expect(page.locator("#lines")).to_contain_text("mains hum at 50.0 Hz")
    for side in ["Input", "Output", "Removed"]:
        assert colourful_pixels(page, f"[aria-label='Spectrogram: {side}']") > 1000, side


def test_the_switch_changes_what_is_heard_without_stopping(report_of):
    page = report_of("denoise")
    assert heard(page) == ["output.wav"]
    page.get_by_role("button", name="Play").click()
    wait_until(page, f"{AUDIO}.every(a => a.currentTime > 0.3)")
    page.get_by_role("button", name="Removed").click()
    assert heard(page) == ["removed.wav"]
    for _ in range(2):
        page.keyboard.press("1")
        assert heard(page) == ["input.wav"]
    expect(page.get_by_role("button", name="Input")).to_have_attribute("aria-pressed", "true")
    assert page.evaluate(f"{AUDIO}.every(a => !a.paused)")


def test_repair_marks_and_lists_each_place_and_goes_there(report_of):
    page = report_of("repair", width=400)
    expect(page.locator("#places b")).to_have_text(["0:02.000", "0:07.000"])
    assert colourful_pixels(page, "#marks") > 10
    page.locator("#places button").last.click()
    wait_until(page, f"{AUDIO}.every(a => !a.paused && a.currentTime > 6.4)")
    expect(page.locator("#marks")).to_be_in_viewport()
    expect(page.locator("#zoom-out")).to_be_enabled()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
