//! A mixer strip for each stem that is not a key: name, template, fader and meter, mute, solo and output.

use std::collections::BTreeMap;
use std::sync::Arc;

use egui::{Align2, Color32, Rect, ScrollArea, Sense, Ui, UiBuilder, vec2};
use nice_plug::prelude::*;

use super::knob::fader;
use super::snapshot::Snapshot;
use super::theme::{self, ALARM, BODY, Cut, DIM_TEXT, LINE, PANEL, TEXT, WELL};
use super::widgets::{self, Face};
use crate::dsp::pitch::{KEY_COUNT, key_index};
use crate::dsp::{Bands, Framing};
use crate::label::Label;
use crate::live::{RESIDUAL, Rows};
use crate::model::{LiveDictionary, Model, RESIDUAL_STEM};
use crate::settings::Settings;

/// If the strips do not fit at this width, the row scrolls.
const NARROWEST_STRIP: f32 = 64.0;
const WIDEST_STRIP: f32 = 104.0;
const STRIP_GAP: f32 = 4.0;
/// A strip that is shorter than this leaves out its template, to keep room for its fader.
const PICTURED_HEIGHT: f32 = 180.0;

/// Models do not depend on the rate, so any will do to draw them.
const DRAWING_RATE: u32 = 44_100;

#[derive(Default)]
pub struct Strips {
    /// The model that `templates` were drawn from.
    model: Option<Arc<Model>>,
    /// Heights from 0 to 1, from low frequencies to high.
    templates: BTreeMap<Label, Vec<f32>>,
}

impl Strips {
    pub fn show(&mut self, ui: &mut Ui, snapshot: &Snapshot, rect: Rect) {
        let state = &snapshot.state;
        if self.model.as_ref().map(Arc::as_ptr) != state.model.as_ref().map(Arc::as_ptr) {
            self.templates = state.model.as_deref().map(templates).unwrap_or_default();
            self.model.clone_from(&state.model);
        }
        let mut stems: Vec<_> =
            (0..=RESIDUAL).filter_map(|slot| Some((state.slots.label(slot)?, slot))).collect();
        stems.retain(|(label, _)| label.midi().and_then(key_index).is_none());
        stems.sort();
        let pitch = ((rect.width() + STRIP_GAP) / stems.len() as f32).clamp(NARROWEST_STRIP, WIDEST_STRIP);
        let used = pitch * stems.len() as f32;
        let height = rect.height()
            - if used - STRIP_GAP > rect.width() + 0.5 { ui.spacing().scroll.allocated_width() } else { 0.0 };
        ScrollArea::horizontal().show(&mut ui.new_child(UiBuilder::new().max_rect(rect)), |ui| {
            let (mut row, _) = ui.allocate_exact_size(vec2(used - STRIP_GAP, height), Sense::hover());
            for &(label, slot) in &stems {
                self.strip(ui, snapshot, row.cut_left(pitch - STRIP_GAP), label, slot);
                row.cut_left(STRIP_GAP);
            }
        });
        vacancy(ui, rect.with_min_x(rect.left() + used));
    }

    fn strip(&self, ui: &mut Ui, snapshot: &Snapshot, rect: Rect, label: Label, slot: usize) {
        let (params, name) = (&snapshot.params.strips[slot], label.to_string());
        let template = self.templates.get(&label);
        let is_heard = snapshot.mixer().route(label).gain > 0.0 && (template.is_some() || slot == RESIDUAL);
        let colour = theme::stem_colour(label).lerp_to_gamma(LINE, if is_heard { 0.0 } else { 0.7 });
        theme::plate(ui.painter(), rect, PANEL);
        let mut inside = rect.shrink(5.0);
        nameplate(ui, inside.cut_top(24.0), &name, colour, is_heard);
        if rect.height() >= PICTURED_HEIGHT {
            let missing = if slot == RESIDUAL { "leftovers" } else { "not heard" };
            outline(ui, inside.cut_top((0.15 * rect.height()).round()), template.ok_or(missing), colour);
        }
        if snapshot.instance.multi {
            let (shown, spoken) = (format!("{}    ", params.route), format!("{name} output"));
            let face =
                Face::new(&shown, "Where this stem goes. A stem sent elsewhere leaves the main output.");
            widgets::choice(ui, snapshot.host, inside.cut_bottom(20.0), &params.route, face.named(&spoken));
            inside.cut_bottom(3.0);
        }
        let (mute, solo) = inside.cut_bottom(20.0).split_left_right_at_fraction(0.5);
        let [gain_name, mute_name, solo_name] = ["gain", "mute", "solo"].map(|what| format!("{name} {what}"));
        let face = Face::new("M", "Mute: silence this stem.").named(&mute_name).coloured(ALARM);
        widgets::switch(ui, snapshot.host, mute.with_max_x(mute.right() - 1.5), &params.mute, face);
        let face = Face::new("S", "Solo: hear only this stem.").named(&solo_name);
        widgets::switch(ui, snapshot.host, solo.with_min_x(solo.left() + 1.5), &params.solo, face);
        let tip = format!("The level of {name}. Its automation lane is \"{}\".", params.gain.name());
        let face = Face::new(&gain_name, &tip).coloured(colour);
        fader(
            ui,
            snapshot.host,
            inside.shrink2(vec2(0.0, 2.0)),
            &params.gain,
            face,
            snapshot.meters.level(label),
        );
    }
}

/// A stem's spectrum, or why it has none.
fn outline(ui: &Ui, rect: Rect, heights: Result<&Vec<f32>, &str>, colour: Color32) {
    ui.painter().rect_filled(rect, 4.0, WELL);
    match heights {
        Ok(heights) => theme::area(ui.painter(), rect.shrink(3.0), heights, colour),
        Err(why) => {
            _ = theme::text(
                ui.painter(),
                rect.center(),
                Align2::CENTER_CENTER,
                why,
                theme::SMALL - 1.0,
                DIM_TEXT,
            )
        }
    }
}

fn nameplate(ui: &Ui, rect: Rect, name: &str, colour: Color32, is_heard: bool) {
    // Long names, such as Percussion1, shrink to fit.
    let size = (1.9 * rect.width() / name.len() as f32).min(15.0);
    let ink = if is_heard { colour.lerp_to_gamma(TEXT, 0.35) } else { DIM_TEXT };
    theme::text(ui.painter(), rect.center() - vec2(0.0, 1.0), Align2::CENTER_CENTER, name, size, ink);
    let stripe = Rect::from_center_size(rect.center_top() - vec2(0.0, 4.0), vec2(rect.width() - 8.0, 2.0));
    ui.painter().rect_filled(stripe, 1.0, colour);
}

/// Draws the empty room that further stems' strips will take.
fn vacancy(ui: &Ui, rect: Rect) {
    if rect.width() > NARROWEST_STRIP / 2.0 {
        theme::plate(ui.painter(), rect, PANEL.gamma_multiply(0.4));
    }
    if rect.width() > 330.0 {
        let hint = "The pedal, drums and other sounds get a strip here";
        theme::text(
            ui.painter(),
            rect.center(),
            Align2::CENTER_CENTER,
            hint,
            BODY,
            DIM_TEXT.gamma_multiply(0.8),
        );
    }
}

fn templates(model: &Model) -> BTreeMap<Label, Vec<f32>> {
    let bands = Bands::new(Framing::live(DRAWING_RATE, &Settings::default()));
    let without_built_in = Settings { group: false, ..Settings::default() };
    let (rows, dictionary) = (Rows::new(&bands), LiveDictionary::new(Some(model), &bands, &without_built_in));
    let heights = |stem| {
        let shape: Vec<f32> =
            rows.sample(&dictionary.outline(stem).to_vec()).map(|(value, _)| value).collect();
        let peak = |values: &[f32]| values.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        let top = peak(&shape);
        shape.chunks(3).map(|semitone| peak(semitone) / top).collect()
    };
    let stems = dictionary.labels[..RESIDUAL_STEM].iter().enumerate().skip(KEY_COUNT);
    stems.filter_map(|(stem, label)| Some(((*label)?, heights(stem)))).collect()
}
