"""The plain VST3 class in pedalboard, which removes the latency that the plugin reports."""

import numpy as np
import pedalboard
import pytest
from signals import BUNDLE, LATENCY, RATE, hiss, match_db, notes, phrase


def load():
    return pedalboard.load_plugin(BUNDLE, plugin_name="Unbraid")


@pytest.fixture
def plugin():
    return load()


@pytest.fixture(scope="module")
def muting_slot_1():
    """Has heard the phrase, whose first note takes the first slot, and is frozen."""
    plugin = load()
    plugin(phrase(), RATE)
    plugin.freeze = plugin.slot_1_mute = True
    return plugin


@pytest.mark.parametrize("channels", [1, 2])
def test_defaults_return_the_input(plugin, channels):
    audio = phrase()[:channels]
    assert match_db(audio, plugin(audio, RATE)) > 100
    assert plugin.reported_latency_samples == LATENCY


def test_low_latency_is_exact_and_under_23_ms(plugin):
    plugin.low_latency = True
    assert match_db(phrase(), plugin(phrase(), RATE)) > 100
    assert plugin.reported_latency_samples <= 0.023 * RATE


def test_muting_a_stem_removes_that_note(muting_slot_1):
    assert match_db(notes()[55], phrase() - muting_slot_1(phrase(), RATE)) > 8


def test_a_saved_mute_acts_from_the_start_at_another_rate(plugin, muting_slot_1):
    plugin.raw_state = muting_slot_1.raw_state
    opening = phrase(96_000)[:, :48_000]
    assert match_db(notes(96_000)[55], opening - plugin(opening, 96_000)) > 8


def test_a_bounce_is_the_same_for_any_block_size():
    def bounce(block_size):
        plugin = load()
        plugin.notes_db = -20.0
        return plugin(phrase(), RATE, buffer_size=block_size)

    expected = bounce(4096)
    assert 0.5 < match_db(phrase(), expected) < 6
    assert np.array_equal(bounce(37), expected)


def test_denoise_lowers_hiss_and_can_give_what_it_removes(plugin):
    noisy = phrase() + hiss(phrase().shape[1])
    plugin.mode = "Denoise"
    kept = plugin(noisy, RATE)
    assert match_db(phrase(), kept) > match_db(phrase(), noisy) + 3
    plugin.removed_only = True
    assert match_db(noisy, kept + plugin(noisy, RATE)) > 100


def test_repair_fills_a_dropout_and_touches_nothing_else(plugin):
    damaged, gap = phrase(), np.s_[:, 73_000:73_882]
    damaged[gap] = 0
    plugin.mode = "Repair"
    repaired = plugin(damaged, RATE)
    assert match_db(phrase()[gap], repaired[gap]) > 10
    repaired[gap] = 0
    assert np.array_equal(repaired, damaged)


def test_repair_takes_out_a_click_only_when_asked(plugin):
    clicked = phrase()
    clicked[:, 73_000:73_010] += 0.3
    plugin.mode = "Repair"
    assert np.array_equal(plugin(clicked, RATE), clicked)
    plugin.remove_clicks = True
    assert match_db(phrase(), plugin(clicked, RATE)) > match_db(phrase(), clicked) + 20


def test_a_key_s_fader_works_from_its_first_note(plugin):
    plugin.key_e4_db = "-inf"
    assert match_db(notes()[64], phrase() - plugin(phrase(), RATE)) > 9
