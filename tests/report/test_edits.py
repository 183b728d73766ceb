"""Editing in the report: nothing is lost, no slip of the hand edits, and what is edited is heard."""

import re
import shutil
import struct

from playwright.sync_api import expect
from test_report import AUDIO, click_note, command, drag_note, heard, point_at, wait_until

# Sends every player through one node, and keeps each block with the time on the page.
CAPTURE = """
const context = new AudioContext(), tap = context.createScriptProcessor(2048, 1, 1), Plain = Audio;
window.blocks = [];
tap.onaudioprocess = ({inputBuffer}) => blocks.push([player.seconds, [...inputBuffer.getChannelData(0)]]);
tap.connect(context.destination);
window.Audio = function (...source) {
    const audio = new Plain(...source);
    context.createMediaElementSource(audio).connect(tap);
    return audio;
};
addEventListener('keydown', () => context.resume());
window.level = (hz, from, until) => {
    const samples = blocks.filter(([time]) => from <= time && time < until).flatMap(([, block]) => block);
    const sum = wave => samples.reduce((sum, value, n) => sum + value
        * Math.sin(Math.PI * n / samples.length) ** 2 * wave(2 * Math.PI * hz * n / context.sampleRate), 0);
    return 20 * Math.log10(Math.hypot(sum(Math.sin), sum(Math.cos)) / samples.length + 1e-12);
};
"""


def lines(page):
    return [text.split("@")[0] for text in page.locator("#edits button:first-child").all_text_contents()]


def test_edits_outlast_a_solo_its_end_and_a_reload_and_no_solo_is_an_edit(page):
    click_note(page, "G2", 10)
    page.get_by_label("Mute E2").click()
    before, playing = command(page), heard(page)
    for end in [lambda: page.keyboard.press("Escape"), page.get_by_text("End solo").click, page.reload]:
        page.get_by_label("Solo A2").click()
        assert len(heard(page)) == 1 and command(page) == before
        end()
        assert (lines(page), command(page), heard(page)) == (["drop E2", "drop G2"], before, playing)


def test_each_change_is_one_step_to_undo(page):
    click_note(page, "G2", 0.5)
    drag_note(page, "G2", 10, "C3")
    page.get_by_label(re.compile("Remove drop G2")).click()
    page.get_by_role("button", name="Clear").click()
    for expected in [["move G2"], ["move G2", "drop G2"], ["drop G2"], []]:
        page.keyboard.press("Control+z")
        assert lines(page) == expected
    page.get_by_role("button", name="Redo").click()
    assert lines(page) == ["drop G2"]


def test_where_nothing_can_be_stored_the_page_says_so_and_asks_before_it_closes(page):
    page.evaluate("() => { Storage.prototype.setItem = () => { throw new Error('full'); }; }")
    click_note(page, "G2", 10)
    expect(page.locator("#unstored")).to_be_visible()
    with page.expect_event("dialog") as asked:
        page.close(run_before_unload=True)
    assert asked.value.type == "beforeunload"
    asked.value.accept()


def test_a_saved_file_is_loaded_again_and_lines_that_the_page_cannot_play_go_on_to_the_command(
    page, run_in_shell, tmp_path
):
    drag_note(page, "G2", 10, "A2")
    click_note(page, "Pedal", 10)
    page.get_by_label("Mute E2").click()
    before = command(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Save edits").click()
    page.get_by_role("button", name="Clear").click()
    page.locator("#file").set_input_files(download.value.path())
    expect(page.locator("#command")).to_have_text(before)
    assert "not heard" not in page.locator("#edits").text_content()

    for text in ["drop G2@0.3\ndorp C4", "drop G2@0.3\ndrop $(touch x)", "\nformat 9"]:
        (tmp_path / "<b>.txt").write_text(text)
        page.locator("#file").set_input_files(tmp_path / "<b>.txt")
        expect(page.locator("#unloaded")).to_contain_text("<b>.txt: line 2 is not an edit")
        assert command(page) == before
    (tmp_path / "more.txt").write_text("\ufeff# mine\r\n--drop 'F#3@3,4' # slip\r\ngain F#4=-1,5dB\r\n")
    page.locator("#file").set_input_files(tmp_path / "more.txt")
    expect(page.locator("#edits li").first).to_contain_text("gain F#4=-1.5dB not heard here")
    assert page.evaluate("mixer.dropped.size") == 2
    said = run_in_shell(command(page))
    assert "F#3 dropped at 0:03." in said and "F#4 -1.5 dB" in said and "G2 moved to A2" in said


def test_every_command_that_is_copied_runs_is_shown_whole_and_suits_a_name_with_a_dash(
    demo, open_report, run_in_shell, tmp_path
):
    shutil.copy(demo / "phrase.wav", tmp_path / "-x.wav")
    run_in_shell("unbraid separate -o out -- -x.wav")
    page = open_report(tmp_path / "out", 1280, 720)
    for name in ["Mute E2", "Mute G2", "Mute G2", "Notes"]:
        page.get_by_role("button", name=name).click()
        run_in_shell(command(page))
    assert len(list(tmp_path.glob("-x-edited-*.wav"))) == 3
    assert page.locator("#command").evaluate("box => box.scrollHeight <= box.clientHeight")


def test_a_near_miss_picks_the_note_and_a_slip_of_the_hand_moves_none(open_report, demo):
    page = open_report(demo, 1280, 720)
    x, y = point_at(page, "G2", 10)
    page.mouse.move(x, y + 9)
    page.mouse.down()
    page.mouse.move(x + 2, y + 4)
    page.mouse.up()
    assert lines(page) == ["drop G2"] and page.evaluate("mixer.soloed.size") == 0
    page.mouse.click(*point_at(page, "E2", 1))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 40, y - 3)
    page.mouse.up()
    assert lines(page) == ["drop G2"] and page.evaluate("mixer.soloed.size") == 0
    height = page.locator("#roll").bounding_box()["height"]
    page.get_by_label("Zoom in").click(click_count=3)
    assert page.locator("#roll").bounding_box()["height"] > 1.6 * height


def test_a_swipe_scrolls_and_a_finger_that_rests_picks_the_note_up(browser, demo):
    page = browser.new_page(viewport={"width": 800, "height": 800}, has_touch=True)
    page.goto((demo / "report.html").as_uri())
    device = page.context.new_cdp_session(page)

    def swipe(is_resting):
        x, y = point_at(page, "G2", 10)
        device.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [{"x": x, "y": y}]})
        if is_resting:
            expect(page.locator("#chosen")).to_contain_text("G2")
        for rise in range(20, 61, 20):
            point = {"x": x, "y": y - rise}
            device.send("Input.dispatchTouchEvent", {"type": "touchMove", "touchPoints": [point]})
        device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    swipe(is_resting=True)
    assert lines(page) == ["move G2"] and page.evaluate("scrollY") == 0
    page.keyboard.press("Control+z")
    swipe(is_resting=False)
    wait_until(page, "scrollY > 0")
    assert lines(page) == []
    page.close()


def test_notes_are_edited_and_the_command_is_copied_from_the_keyboard(page):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    for key in ["Tab"] * 4 + ["ArrowRight", "m", "ArrowRight", "ArrowUp", "ArrowUp", "Tab", "Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#copy")).to_have_text("Copied")
    assert [line.split()[0] for line in lines(page)] == ["move", "drop"]
    assert page.evaluate("[...mixer.moved].map(([note, midi]) => midi - note.lane.midi)") == [2]
    assert page.evaluate("navigator.clipboard.readText()") == command(page)


def samples(path):
    data = path.read_bytes().split(b"data", 1)[1][4:][: 4 * 12 * 44_100]
    return struct.unpack(f"<{len(data) // 4}f", data)


def test_the_page_and_the_command_take_a_note_for_the_same_time(page, demo, run_in_shell, tmp_path):
    for label, seconds in [("G2", 0.5), ("D4", 0.9)]:
        click_note(page, label, seconds)
        run_in_shell(command(page))
        (output,) = tmp_path.glob("*.wav")
        pairs = zip(samples(demo / "phrase.wav"), samples(output), strict=True)
        changed = [index / 44_100 for index, (before, after) in enumerate(pairs) if before != after]
        note = page.evaluate("[...mixer.dropped].map(note => [note.from, note.until, note.stem.file])[0]")
        sounding = [index / 44_100 for index, sample in enumerate(samples(demo / note[2])) if sample]
        silenced = [time for time in sounding if note[0] <= time < note[1]]
        assert abs(changed[0] - silenced[0]) < 0.02 and abs(changed[-1] - silenced[-1]) < 0.02
        output.unlink()
        page.keyboard.press("Control+z")


def test_a_server_without_ranges_still_seeks(served):
    page, address = served
    page.goto(address)
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Space")
    wait_until(page, "player.isRunning")
    assert page.evaluate(f"{AUDIO}.every(a => a.currentTime >= 5)")


def test_a_moved_note_is_heard_on_its_new_key_and_its_key_comes_back(served):
    """G2, at 98 Hz, is struck at 0.25 s and again at 4.3 s. C3 is at 131 Hz."""
    page, address = served
    page.add_init_script(CAPTURE)
    page.goto(address)
    drag_note(page, "G2", 0.5, "C3")
    page.get_by_label("Solo G2").click()
    page.keyboard.press("Space")
    wait_until(page, "player.seconds > 5.2")
    moved, left, stray, again = page.evaluate(
        "[level(130.8, 0.5, 1), level(98, 0.5, 1), level(130.8, 4.5, 5), level(98, 4.5, 5)]"
    )
    assert moved > left + 20 and again > stray + 20 and abs(moved - again) < 10, (moved, left, stray, again)


def test_lines_are_read_as_remix_reads_them_and_any_that_is_taken_outlasts_a_reload(page):
    written = "move A2=+12,5cents\ndrop F♯3@3.4, पियानो\ndrop 1st"
    page.evaluate("text => edits.load(linesOfFile(text))", written)
    page.reload()
    assert command(page).endswith(".wav --drop F♯3@3.4,पियानो --drop 1st --move A2=+12.5cents")
    assert page.evaluate("mixer.dropped.size") == 1
    assert page.evaluate("linesOfFile('move F#4@1,5=G4,A2=+1,5 semitones\\ndrop C4@3,1-violin')") == [
        "move F#4@1.5=G4",
        "move A2=+1.5 semitones",
        "drop C4@3",
        "drop 1-violin",
    ]
    assert "a gap" in page.evaluate(
        "() => { try { linesOfFile('drop C4,') } catch (e) { return e.message } }"
    )


def test_a_mute_button_stays_under_the_pointer_as_the_list_of_edits_grows(page):
    box = page.get_by_label("Mute G2").bounding_box()
    for expected in [["drop G2"], []]:
        page.mouse.click(box["x"] + 5, box["y"] + 5)
        assert lines(page) == expected
