//! The time that one frame of the editor takes to lay out and tessellate, against the length of the take. The screen is left out.
//!
//! Run it with `cargo bench --features internals,app --bench editor`.

use std::sync::Arc;
use std::time::Instant;

use egui::{Context, Event, Key, Modifiers, RawInput, Rect, pos2};
use nice_plug::context::gui::GuiContext;
use unbraid::internals::bench::{AppHost, DetectedNote, EditsFile, Instance, NoteId, View, Waveform};

const NOTES_A_SECOND: u32 = 10;
/// One note in this many has an edit.
const EDITED: usize = 50;
const FRAMES: usize = 200;

fn main() {
    println!("minutes   notes  usual zoom: median, most   zoomed out: median, most (ms)");
    for minutes in [1, 10, 60] {
        let (egui, mut frame) = (Context::default(), 0);
        let mut view = View::new(instance(60 * minutes), GuiContext::new(Arc::new(AppHost)), None, &egui);
        let mut show = |key: Option<Key>| {
            frame += 1;
            let press = |key: Key| Event::Key {
                key,
                physical_key: None,
                pressed: true,
                repeat: false,
                modifiers: Modifiers::NONE,
            };
            let input = RawInput {
                screen_rect: Some(Rect::from_min_max(pos2(0.0, 0.0), pos2(1120.0, 720.0))),
                time: Some(0.025 * f64::from(frame)),
                events: key.map(press).into_iter().collect(),
                ..RawInput::default()
            };
            let start = Instant::now();
            let mut output = egui.run_ui(input, |ui| _ = view.show(ui));
            output.textures_delta.clear();
            std::hint::black_box(egui.tessellate(output.shapes, 1.0));
            1e3 * start.elapsed().as_secs_f64()
        };
        let [usual, out] = [None, Some(Key::O)].map(|key| {
            (0..12).for_each(|_| _ = show(key));
            let mut times = Vec::from_iter((0..FRAMES).map(|_| show(None)));
            times.sort_by(f64::total_cmp);
            format!("{:18.1} {:5.1}", times[FRAMES / 2], times[FRAMES - 1])
        });
        println!("{minutes:7} {:7}  {usual}   {out}", 60 * minutes * NOTES_A_SECOND);
    }
}

/// An instance whose timeline has this many `seconds` of random notes.
fn instance(seconds: u32) -> Arc<Instance> {
    let (instance, mut random, mut lines) =
        (Instance::new(false), fastrand::Rng::with_seed(1), String::new());
    let mut memory = instance.session.timeline.memory();
    for (place, onset) in (0..100 * seconds).step_by(100 / NOTES_A_SECOND as usize).enumerate() {
        let (id, length) = (NoteId { onset, key: random.u8(36..96), is_solo: false }, random.u32(10..120));
        memory.heard.notes.insert(id, DetectedNote { length, velocity: random.u8(20..120), is_clear: true });
        if place % EDITED == 0 {
            lines += &format!("gain {}@{}=-6\n", unbraid::Label::Note(id.key), id.seconds());
        }
    }
    let peaks = Waveform::steps(0.0..seconds.into()).map(|step| (step, random.u16(1..200)));
    memory.heard.waveform.replace(0.0..0.0, peaks);
    drop(memory);
    instance.edit(|history| history.replace(EditsFile::parse(lines).expect("the lines are edits")));
    Arc::new(instance)
}
