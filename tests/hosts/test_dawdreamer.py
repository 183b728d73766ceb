"""The Multi VST3 class in DawDreamer, which renders every output and leaves the latency in."""

import dawdreamer
import numpy as np
from signals import BUNDLE, LATENCY, RATE, match_db, notes, phrase


class Project:
    def __init__(self):
        self.engine = dawdreamer.RenderEngine(RATE, 512)
        self.plugin = self.engine.make_plugin_processor("unbraid", BUNDLE)

    def parameter(self, name):
        return next(
            entry["index"] for entry in self.plugin.get_parameters_description() if entry["name"] == name
        )

    def render(self, audio):
        """Returns outputs x channels x samples, aligned with the input."""
        self.engine.load_graph(
            [(self.engine.make_playback_processor("track", audio), []), (self.plugin, ["track"])]
        )
        self.engine.render((audio.shape[1] + LATENCY) / RATE)
        return self.engine.get_audio()[:, LATENCY:].reshape(9, 2, -1)


def test_each_note_has_an_output_and_all_outputs_sum_to_the_input():
    project, twice = Project(), np.tile(phrase(), 2)
    outputs = project.render(twice)
    assert project.plugin.get_latency_samples() == LATENCY
    assert match_db(twice, outputs.sum(axis=0)) > 100
    for note in notes().values():
        assert max(match_db(note, output[:, phrase().shape[1] :]) for output in outputs[1:]) > 8


def test_automating_a_mute_removes_that_note_from_then_on():
    project, twice, half = Project(), np.tile(phrase(), 2), phrase().shape[1]
    project.plugin.set_automation(project.parameter("Slot 1 Mute"), np.repeat([0.0, 1.0], half))
    removed = twice[:, :-1] - project.render(twice).sum(axis=0)[:, : 2 * half - 1]
    assert np.abs(removed[:, : half - LATENCY]).max() < 1e-5
    assert match_db(notes()[55], removed[:, half:]) > 8


def test_saved_state_separates_from_the_first_block(tmp_path):
    first, second, path = Project(), Project(), str(tmp_path / "state")
    first.render(phrase())
    first.plugin.save_state(path)
    second.plugin.load_state(path)
    assert match_db(notes()[55], second.render(phrase()[:, : RATE // 2])[1]) > 8


def test_a_midi_note_takes_out_the_one_note_that_it_covers():
    project, span = Project(), np.s_[:, 3 * RATE // 2 : 2 * RATE]
    project.plugin.set_parameter(project.parameter("Held Keys"), 0.5)
    project.plugin.add_midi_note(64, 100, 1.5, 0.45)
    removed = phrase()[:, :-1] - project.render(phrase()).sum(axis=0)[:, : phrase().shape[1] - 1]
    assert match_db(notes()[64][span], removed[span]) > 8
    assert np.abs(removed[:, :RATE]).max() < 1e-5
    assert np.abs(removed[:, 3 * RATE :]).max() < 1e-5
