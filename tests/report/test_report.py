"""The report as a user meets it: pictures, playback, mute and solo."""

import base64
import json
import re
import shutil

from playwright.sync_api import expect

AUDIO = "[...document.querySelectorAll('audio')]"
DATA = re.compile(r'(?<=<script id="data" type="application/json">).*?(?=</script>)')


def stems_of(folder):
    return json.loads((folder / "stems.json").read_text())["stems"]


def heard(page):
    return page.evaluate(f"{AUDIO}.filter(a => a.volume > 1e-6).map(a => a.src.split('/').pop())")


def command(page):
    return page.locator("#command").text_content()


def wait_until(page, condition):
    page.wait_for_function(f"() => {condition}")


def colourful_pixels(page, canvas):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.locator(canvas).evaluate("""canvas => {
        const {data} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
        let count = 0;
        for (let i = 0; i < data.length; i += 4) {
            const [r, g, b] = [data[i], data[i + 1], data[i + 2]];
            count += Math.max(r, g, b) - Math.min(r, g, b) > 40;
        }
        return count;
    }""")


def test_every_stem_is_listed_and_every_plot_is_drawn(page, demo):
    expect(page.locator("#strips a")).to_have_text([stem["label"] for stem in stems_of(demo)])
    for canvas in ["#spectrogram", "#roll", "#overview", "#pruning", "#strips li:first-child canvas"]:
        assert colourful_pixels(page, canvas) > 100, canvas


def test_stems_play_in_step_and_pause_together(page):
    page.get_by_role("button", name="Play").click()
    times = f"{AUDIO}.map(a => a.currentTime)"
    wait_until(page, f"Math.min(...{times}) > 1 && Math.max(...{times}) - Math.min(...{times}) < 0.009")
    page.keyboard.press("Space")
    assert page.evaluate(f"{AUDIO}.every(a => a.paused)")
    expect(page.locator("#now")).not_to_have_text("0:00.0")


def test_playback_starts_where_the_ruler_was_clicked_and_stops_at_the_end(page):
    ruler = page.locator("#ruler")
    ruler.click(position={"x": ruler.bounding_box()["width"] - 50, "y": 10})
    expect(page.locator("#now")).to_contain_text("0:11.")
    page.keyboard.press("Space")
    expect(page.locator("#now")).to_have_text("0:12.0", timeout=10_000)
    expect(page.locator("#play")).to_have_attribute("aria-pressed", "false")
    page.keyboard.press("Space")
    wait_until(page, f"{AUDIO}.every(a => !a.paused && a.currentTime < 5)")


def test_solo_and_mute_choose_what_is_heard_and_tinted(page, demo):
    stems = stems_of(demo)
    files, tinted = [stem["file"] for stem in stems], colourful_pixels(page, "#spectrogram")
    page.get_by_label(f"Mute {stems[0]['label']}").click()
    assert heard(page) == files[1:]
    page.get_by_label(f"Solo {stems[1]['label']}").click()
    assert heard(page) == [files[1]]
    assert 0 < colourful_pixels(page, "#spectrogram") < tinted / 2
    page.get_by_role("button", name="End solo").click()
    assert heard(page) == files[1:]
    page.get_by_role("button", name="Notes").click()
    assert heard(page) == [stem["file"] for stem in stems if stem["kind"] != "note"]


def test_a_click_on_a_partial_solos_its_note(page):
    """The demo begins with G2 in the bass, at 98 Hz."""
    box = page.locator("#spectrogram").bounding_box()
    x, y = 64 + (box["width"] - 64) * 0.5 / 12, box["height"] * (1 - 66.5 / 336)
    page.locator("#spectrogram").click(position={"x": x, "y": y})
    expect(page.locator("#tooltip")).to_contain_text("G2")
    assert heard(page) == ["02-G2.wav"]


def test_the_roll_has_the_notes_and_the_presses_of_the_pedal(page):
    """The demo's waltz has 8 bars, each with a press, and ends on its bass at 9.65 s."""
    expect(page.locator("#facts")).to_contain_text("8 pedal events")
    box = page.locator("#roll").bounding_box()
    x = box["x"] + 64 + (box["width"] - 64) * 10 / 12
    told = set()
    for y in range(int(box["y"] + box["height"] / 2), int(box["y"] + box["height"]), 3):
        page.mouse.move(x, y)
        told.add(re.sub(r"\s+", " ", page.locator("#tooltip").text_content()))
    assert any(text.startswith("G2 · struck at 0:09.6") for text in told), told
    assert any(text.startswith("Pedal · heard at 0:09.8") for text in told), told


def test_a_name_that_looks_like_markup_stays_text(unbraid, demo, open_report, tmp_path):
    name = "<!--<script><img src=x onerror=alert(1)>\"'&amp; {data} é.wav"
    shutil.copy(demo / "phrase.wav", tmp_path / name)
    unbraid("separate", tmp_path / name, "-o", tmp_path / "out")
    page = open_report(tmp_path / "out")
    expect(page.locator("h1")).to_have_text(name)
    expect(page.locator("img")).to_have_count(0)


def test_a_missing_stem_is_named_and_the_others_play(demo, open_report, errors, tmp_path):
    folder = shutil.copytree(demo, tmp_path / "copy")
    (folder / "01-E2.wav").unlink()
    page = open_report(folder)
    expect(page.get_by_role("alert")).to_contain_text("01-E2.wav")
    page.keyboard.press("Space")
    wait_until(page, f"{AUDIO}[1].currentTime > 0.2")
    errors[:] = [error for error in errors if "ERR_FILE_NOT_FOUND" not in error]


def point_at(page, label, seconds):
    """Finds the lane by the tooltip of its key, as a user does."""
    box = page.locator("#roll").bounding_box()
    rows = []
    for y in range(int(box["y"] + box["height"]) - 1, int(box["y"]), -2):
        page.mouse.move(box["x"] + 50, y)
        tooltip = page.locator("#tooltip")
        if tooltip.is_visible() and tooltip.text_content().startswith(f"{label} "):
            rows.append(y)
        elif rows:
            break
    assert rows, f"no lane for {label}"
    point = box["x"] + 64 + (box["width"] - 64) * seconds / 12, sum(rows) / len(rows)
    page.mouse.move(*point)
    return point


def click_note(page, label, seconds):
    page.mouse.click(*point_at(page, label, seconds))


def test_a_note_that_is_clicked_is_silent_for_just_as_long_as_it_lasts(page):
    click_note(page, "G2", 0.5)
    expect(page.locator("#tooltip")).to_contain_text("muted")
    page.keyboard.press("Space")
    bass = f"{AUDIO}[1]"
    wait_until(page, f"{bass}.volume < 1e-6 && {AUDIO}.filter(a => a.volume < 1).length === 1")
    wait_until(page, f"{bass}.volume === 1 && {bass}.currentTime > 1")


def test_the_copied_command_makes_the_edits_that_were_clicked(page, run_in_shell):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    click_note(page, "G2", 10)
    click_note(page, "Pedal", 10)
    page.get_by_label("Mute E2").click()
    page.get_by_role("button", name="Copy").click()
    expect(page.locator("#copy")).to_have_text("Copied")
    said = run_in_shell(page.evaluate("navigator.clipboard.readText()"))
    assert ".wav: E2 dropped, G2 dropped at 0:09.6" in said
    assert "Pedal dropped at 0:09." in said


def drag_note(page, label, seconds, to_label):
    (_, to), (x, y) = point_at(page, to_label, seconds), point_at(page, label, seconds)
    page.mouse.down()
    page.mouse.move(x, (y + to) / 2)
    page.mouse.move(x, to)
    page.mouse.up()


def test_a_note_that_is_dragged_moves_by_the_command_and_by_the_saved_edits(
    page, demo, run_in_shell, tmp_path
):
    drag_note(page, "G2", 10, "A2")
    expect(page.locator("#tooltip")).to_contain_text("moved to A2")
    expect(page.locator("#command")).to_have_text(re.compile(r" --move G2@0:09\.6\d=A2$"))
    assert "G2 moved to A2 at 0:09.6" in run_in_shell(command(page))
    with page.expect_download() as download:
        page.get_by_role("button", name="Save edits").click()
    download.value.save_as(tmp_path / "edits.txt")
    run_in_shell(f"unbraid remix '{demo}/phrase.wav' -o again.wav --attacks apart --edits edits.txt")
    assert (tmp_path / "again.wav").read_bytes() == next(tmp_path.glob("phrase-edited-*.wav")).read_bytes()


def test_a_drag_stops_at_an_octave_and_a_click_puts_the_note_back(page):
    drag_note(page, "G2", 10, "C5")
    expect(page.locator("#command")).to_have_text(re.compile("=G3$"))
    click_note(page, "G2", 10)
    expect(page.locator("#command")).to_have_text("")


def waltz_score(path):
    """The demo's waltz as a score, but that the tune begins bar 3 on A#4, where A4 is played."""
    bars = [
        (43, (59, 62), (71, 0, 74)),
        (48, (55, 64), (76, 74, 72)),
        (50, (54, 60), (70, 71, 72)),
        (43, (59, 62), (74, 0, 71)),
        (40, (55, 59), (79, 78, 76)),
        (45, (60, 64), (72, 0, 76)),
        (50, (57, 60), (74, 66, 69)),
        (43, (59, 62), (67, 0, 0)),
    ]

    def note(key, staff, chord=""):
        step, alter = "CCDDEFFGGAAB"[key % 12], "010100101010"[key % 12]
        pitch = f"<pitch><step>{step}</step><alter>{alter}</alter><octave>{key // 12 - 1}</octave></pitch>"
        return (
            f"<note>{chord}{pitch if key else '<rest/>'}<duration>1</duration><staff>{staff}</staff></note>"
        )

    def measure(number, bass, chord, tune):
        left = note(bass, 2) + 2 * (note(chord[0], 2) + note(chord[1], 2, "<chord/>"))
        right = "".join(note(key, 1) for key in tune)
        return f'<measure number="{number}">{right}<backup><duration>3</duration></backup>{left}</measure>'

    numbers = [1, 2, "&lt;img src=x&gt;", *range(4, 9)]
    measures = "".join(measure(number, *bar) for number, bar in zip(numbers, bars, strict=True))
    path.write_text(f'<score-partwise><part id="P1">{measures}</part></score-partwise>')
    return path


def test_a_score_gives_bars_and_mistakes_which_one_button_mends(
    unbraid, demo, open_report, run_in_shell, tmp_path
):
    unbraid(
        "separate",
        demo / "phrase.wav",
        "-o",
        tmp_path / "out",
        "--score",
        waltz_score(tmp_path / "waltz.xml"),
    )
    page = open_report(tmp_path / "out")
    expect(page.locator("#verdict")).to_contain_text("From bar 1 to bar 8")
    expect(page.locator("#mistakes li")).to_have_text([re.compile("Bar <img src=x>wrongA4 for A#4")])
    expect(page.locator("img")).to_have_count(0)
    page.evaluate("""() => {
        const fillText = CanvasRenderingContext2D.prototype.fillText;
        window.drawn = new Set();
        CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
            if (this.canvas.id === 'roll') drawn.add(text);
            fillText.call(this, text, ...place);
        };
    }""")
    point_at(page, "A4", 3)
    expect(page.locator("#tooltip")).to_contain_text("written A#4")
    page.set_viewport_size({"width": 1280, "height": 720})
    wait_until(page, "['Bar', '1', '2', '8'].every(text => drawn.has(text))")
    page.mouse.wheel(0, 2000)
    page.locator("#mistakes button").click()
    wait_until(page, f"{AUDIO}.every(a => !a.paused && a.currentTime > 1.8 && a.currentTime < 4)")
    expect(page.locator("#chosen")).to_contain_text("A4, struck at 0:02.8")
    row = page.evaluate(
        "byId('roll').getBoundingClientRect().top + roll.middleOf(roll.chosen) * byId('roll').clientHeight"
    )
    assert 76 < row < 720
    page.get_by_role("button", name="Mend all").click()
    for seen in ["#mistakes .mended", "#edits li"]:
        expect(page.locator(seen)).to_be_in_viewport()
    assert "A4 moved to A#4 at 0:02.8" in run_in_shell(command(page))


def test_stems_that_share_a_flac_file_play_and_their_notes_can_be_marked(
    unbraid, demo, open_report, run_in_shell, tmp_path
):
    unbraid("separate", demo / "phrase.wav", "-o", tmp_path, "--stems", "octaves", "--format", "flac")
    page = open_report(tmp_path)
    click_note(page, "G2", 10)
    expect(page.locator("#edits")).to_contain_text("not heard here")
    page.get_by_label("Mute C2..B2").click()
    assert ",E2..A2" in command(page)
    page.get_by_label("Mute C2..B2").click()
    assert ".wav --drop G2@0:09.6" in command(page)
    assert "G2 dropped at 0:09.6" in run_in_shell(command(page))
    page.keyboard.press("Space")
    wait_until(page, f"{AUDIO}.every(a => a.currentTime > 0.2)")


def with_seventy_stems(demo, folder, **changes):
    shutil.copytree(demo, folder)
    html = (folder / "report.html").read_text()
    data = json.loads(DATA.search(html)[0])
    note, lane, keys = data["stems"][0], data["lanes"][0], range(25, 95)
    envelope = base64.b64encode((base64.b64decode(note["envelope"]) * 64)[:32768]).decode()
    for midi in keys:
        (folder / f"{midi}.wav").hardlink_to(folder / note["file"])
    data["stems"] = [
        note | {"midi": midi, "label": f"N{midi}", "file": f"{midi}.wav", "envelope": envelope}
        for midi in keys
    ]
    data["lanes"] = [lane | {"midi": midi, "stem": stem} for stem, midi in enumerate(keys)]
    (folder / "report.html").write_text(DATA.sub(lambda _: json.dumps(data | changes), html))
    return folder


def test_seventy_stems_play_in_step(demo, open_report, tmp_path):
    page = open_report(with_seventy_stems(demo, tmp_path / "copy"))
    page.get_by_role("button", name="Play").click()
    times = f"{AUDIO}.map(a => a.currentTime)"
    wait_until(page, f"Math.min(...{times}) > 3 && Math.max(...{times}) - Math.min(...{times}) < 0.009")
    assert page.evaluate(f"{AUDIO}.filter(a => !a.paused).length") == 70


def test_seventy_stems_of_an_hour_fit_a_phone_and_zoom(demo, open_report, tmp_path):
    folder = with_seventy_stems(demo, tmp_path / "copy", seconds=3600, pointSeconds=3600 / 32768)
    page = open_report(folder, width=360, height=740)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(page.locator("#duration")).to_contain_text("1:00:00")
    page.get_by_label("Solo N89").click()
    assert len(heard(page)) == 1
    page.get_by_label("Zoom in").click()
    expect(page.locator("#shown")).to_have_attribute("style", re.compile("width: 50%"))


def test_the_soloist_has_its_curves_and_its_note_is_named_apart_from_the_pianos(
    unbraid, open_report, run_in_shell, tmp_path
):
    unbraid("demo", "-o", tmp_path / "demo")
    page = open_report(tmp_path / "demo")
    curves = page.evaluate("lanes.flatMap(lane => lane.events).filter(e => e.curve).map(e => e.curve)")
    assert len(curves) >= 9
    # A note's first and last points may be on the way from its neighbour.
    assert all(10 < max(curve[2:-2]) - min(curve[2:-2]) < 150 for curve in curves if len(curve) > 15)
    page.evaluate("edits.toggleDropped(lanes.find(lane => lane.midi === 79).events.find(e => e.curve))")
    assert "--drop soloist:G5@0:12." in command(page)
    assert "Soloist's G5 dropped at 0:12." in run_in_shell(command(page))
