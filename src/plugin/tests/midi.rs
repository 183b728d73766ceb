//! The MIDI that comes in, and what goes out.

use clack_host::events::Match;
use clack_host::events::event_types::{MidiEvent, NoteOffEvent, NoteOnEvent};
use clack_host::prelude::Pckn;

use super::host::{ClapHost, PLAIN, Sent};
use crate::live::tests::signals::*;

fn muting() -> ClapHost {
    let mut host = ClapHost::new(PLAIN, RATE);
    host.set("Held Keys", "Mute");
    host
}

fn is_e4_muted(host: &mut ClapHost) -> bool {
    let scene = chords(RATE, &[&[55, 64]]);
    host.play(&[0.0; 9000]);
    let output = host.play(&scene.mix());
    assert!(removal_db(&scene, E4, &output) > 8.0 || match_db(&scene.mix(), &output) > 100.0);
    removal_db(&scene, E4, &output) > 8.0
}

fn midi(host: &mut ClapHost, messages: &[[u8; 3]]) {
    messages.iter().for_each(|&bytes| host.events.push(&MidiEvent::new(7, 0, bytes)));
}

#[test]
fn midi_in_mutes_the_held_key_and_midi_out_has_the_notes_heard() {
    let mut host = muting();
    host.hold(Some(64));
    assert!(is_e4_muted(&mut host));
    host.hold(None);
    assert!(!is_e4_muted(&mut host));
    let mut keys = host.begun_keys();
    keys.sort_unstable();
    assert_eq!(keys, [55, 55, 64, 64]);
}

#[test]
fn a_key_is_held_until_the_last_of_its_notes_has_ended() {
    for (second_on, second_off) in [(0x90, 0x80), (0x93, 0x83)] {
        let mut host = muting();
        midi(&mut host, &[[0x90, 64, 100], [second_on, 64, 100], [0x80, 64, 0]]);
        assert!(is_e4_muted(&mut host));
        midi(&mut host, &[[second_off, 64, 0]]);
        assert!(!is_e4_muted(&mut host));
    }
}

#[test]
fn all_notes_off_and_all_sound_off_end_the_notes_of_their_channel() {
    for controller in [120, 123] {
        let mut host = muting();
        midi(&mut host, &[[0x92, 64, 100], [0x92, 64, 100], [0xb1, controller, 0]]);
        assert!(is_e4_muted(&mut host));
        midi(&mut host, &[[0xb2, controller, 0]]);
        assert!(!is_e4_muted(&mut host));
    }
}

#[test]
fn a_clap_note_may_have_no_velocity_and_be_ended_by_its_id_alone() {
    let mut host = muting();
    let by_id = |id: u32| NoteOffEvent::new(7, Pckn::new(Match::All, Match::All, Match::All, id), 0.0);
    host.events.push(&NoteOnEvent::new(7, Pckn::new(0_u16, 0_u16, 64_u16, 11_u32), 0.0));
    host.events.push(&by_id(12));
    assert!(is_e4_muted(&mut host));
    host.events.push(&by_id(11));
    assert!(!is_e4_muted(&mut host));
}

#[test]
fn an_untouched_instance_leaves_the_sound_alone_and_passes_midi_on_as_late_as_the_audio() {
    let mut host = ClapHost::new(PLAIN, RATE);
    midi(&mut host, &[[0x95, 64, 100], [0xb5, 64, 127]]);
    host.play(&[0.0; 5000]);
    assert_eq!(host.sent, [(4103, Sent::On(5, 64)), (4103, Sent::Midi([0xb5, 64, 127]))]);
    assert!(!is_e4_muted(&mut host));
}

#[test]
fn a_note_that_was_passed_on_is_ended_whatever_happens_meanwhile() {
    let endings: [fn(&mut ClapHost); 3] =
        [|host| midi(host, &[[0x85, 64, 0]]), |host| midi(host, &[[0xb5, 123, 0]]), ClapHost::stop_and_start];
    for ending in endings {
        let mut host = ClapHost::new(PLAIN, RATE);
        midi(&mut host, &[[0x95, 64, 100]]);
        host.play(&[0.0; 500]);
        host.set("Held Keys", "Solo");
        midi(&mut host, &[[0x95, 70, 100], [0x85, 70, 0]]);
        host.play(&[0.0; 500]);
        ending(&mut host);
        host.play(&[0.0; 5000]);
        assert_eq!(Vec::from_iter(host.sent.iter().map(|sent| sent.1)), [Sent::On(5, 64), Sent::Off(5, 64)]);
    }
}

#[test]
fn bypass_ends_our_notes_sends_no_more_and_passes_the_track_s() {
    let (input, mut host) = (phrase(RATE).mix(), muting());
    host.play(&input[..12_000]);
    host.set("Bypass", "On");
    midi(&mut host, &[[0x95, 30, 100]]);
    host.play(&input[12_000..]);
    assert_eq!(
        Vec::from_iter(host.sent.iter().map(|sent| sent.1)),
        [Sent::On(0, 55), Sent::Off(0, 55), Sent::On(5, 30)]
    );
}

#[test]
fn a_note_that_sounds_across_a_restart_is_ended() {
    let mut host = ClapHost::new(PLAIN, RATE);
    host.set("Window", "46");
    host.play(&phrase(RATE).mix()[..12_000]);
    assert_eq!((host.restarts, host.sent.len()), (1, 1));
    host.play(&[0.0; 100]);
    assert_eq!(host.sent[1].1, Sent::Off(0, 55));
}

#[test]
fn a_note_off_that_the_host_refuses_is_sent_once_it_has_room() {
    let mut host = ClapHost::new(PLAIN, RATE);
    midi(&mut host, &[[0x95, 30, 100]]);
    host.play(&phrase(RATE).mix()[..12_000]);
    host.is_full = true;
    midi(&mut host, &[[0x85, 30, 0]]);
    host.play(&[0.0; 40_000]);
    host.is_full = false;
    host.play(&[0.0; 5000]);
    let (ons, offs) = host.sent.split_at(2);
    for (channel, key) in [(0, 55), (5, 30)] {
        assert!(ons.iter().any(|(_, sent)| *sent == Sent::On(channel, key)), "{ons:?}");
        assert!(offs.contains(&(52_000, Sent::Off(channel, key))), "{offs:?}");
    }
    assert_eq!(offs.len(), 2);
}

#[test]
fn a_pedal_or_a_bend_whose_release_the_host_refuses_still_comes_to_rest() {
    for (away, rest) in [([0xb5, 64, 127], [0xb5, 64, 0]), ([0xe5, 0, 90], [0xe5, 0, 64])] {
        let mut host = ClapHost::new(PLAIN, RATE);
        for (is_full, messages) in [(false, &[away][..]), (true, &[rest, away, rest]), (false, &[])] {
            host.is_full = is_full;
            midi(&mut host, messages);
            host.play(&[0.0; 5000]);
        }
        assert_eq!(Vec::from_iter(host.sent.iter().map(|sent| sent.1)), [away, rest].map(Sent::Midi));
    }
}

#[test]
fn a_pedal_or_a_bend_that_was_passed_on_comes_back_to_rest() {
    for (away, rest) in [([0xb5, 64, 127], [0xb5, 64, 0]), ([0xe5, 0, 90], [0xe5, 0, 64])] {
        let mut host = ClapHost::new(PLAIN, RATE);
        midi(&mut host, &[away]);
        host.play(&[0.0; 500]);
        host.set("Held Keys", "Mute");
        midi(&mut host, &[rest, away, rest]);
        host.play(&[0.0; 5000]);
        assert_eq!(Vec::from_iter(host.sent.iter().map(|sent| sent.1)), [away, rest].map(Sent::Midi));
    }
}
