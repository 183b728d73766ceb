//! What the host saves with a project: the parameters, what the engine has learnt and heard, the edits with their
//! patches, and the window's size.

use std::collections::BTreeMap;

use nice_plug::params::InternalParamMut;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::params::UnbraidParams;
use crate::edit::EditsFile;
use crate::label::Label;
use crate::live::{EngineState, Heard, Notes, PitchLine, SLOTS, TICKS_A_SECOND, Waveform, ticks};
use crate::model::{Model, NoiseEvent};
use crate::take::Mends;

/// The version of the fields beside the parameters. Format 3 had no patches, events or curves, 2 no edits or notes, and 1 no keys, MIDI or
/// window size.
const FORMAT: &str = "4";
/// A saved displacement is limited to this: a week.
const MOST_SECONDS: f64 = 604_800.0;

pub type Fields = BTreeMap<String, String>;

/// The editor's width and height, in points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WindowSize(pub u16, pub u16);

impl WindowSize {
    pub const SMALLEST: Self = Self(860, 560);
    /// The size of the largest screens.
    const LARGEST: Self = Self(7680, 4320);

    pub fn clamped(self) -> Self {
        Self(self.0.clamp(Self::SMALLEST.0, Self::LARGEST.0), self.1.clamp(Self::SMALLEST.1, Self::LARGEST.1))
    }
}

impl Default for WindowSize {
    fn default() -> Self {
        Self(1120, 720)
    }
}

/// All of a state but its parameters.
#[derive(Default)]
pub struct Saved {
    pub engine: EngineState,
    pub window_size: WindowSize,
    pub edits: EditsFile,
    pub heard: Heard,
    pub mends: Mends,
    /// The take's time at which the recording's file begins.
    pub file_start_seconds: f64,
    /// The take's time less the host's. Formats 1 to 3 have none.
    pub displacement: Option<f64>,
}

impl Saved {
    pub fn to_fields(&self) -> Fields {
        let EngineState { model, slots, noise } = &self.engine;
        let Heard { notes, events, pitch, waveform } = &self.heard;
        let fields = [
            ("format", Some(FORMAT.to_owned())),
            ("model", model.as_ref().map(|model| model.to_json())),
            ("slots", serde_json::to_string(slots).ok()),
            ("noise", noise.and_then(|noise| serde_json::to_string(&noise).ok())),
            ("window_size", serde_json::to_string(&self.window_size).ok()),
            ("edits", Some(self.edits.text().to_owned())),
            ("notes", Some(notes.to_text())),
            ("events", serde_json::to_string(&Vec::from_iter(events.iter().map(stored_event))).ok()),
            ("pitch", Some(pitch.to_text()).filter(|text| !text.is_empty())),
            ("waveform", Some(waveform.to_text()).filter(|text| !text.is_empty())),
            ("patches", Some(self.mends.to_text())),
            ("displacement", Some(self.displacement.unwrap_or(0.0).to_string())),
            ("file_start", Some(self.file_start_seconds.to_string())),
        ];
        fields.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
    }

    pub fn from_fields(fields: &Fields) -> Result<Self, String> {
        if !matches!(fields.get("format").map(String::as_str), Some("1" | "2" | "3" | FORMAT)) {
            return Err(format!(
                "its format is not 1 to {FORMAT}; a later version of Unbraid may have saved it"
            ));
        }
        let slots = parse(fields, "slots")?.ok_or("it has no slots")?;
        let mut engine = EngineState { model: None, slots, noise: parse(fields, "noise")? };
        if let Some(json) = fields.get("model") {
            // Every slot counts as reserved, so that loading gives no slot to another stem.
            engine.set_model(Model::from_json(json.as_bytes())?, [true; SLOTS]);
        }
        let text = |key: &str| fields.get(key).map_or("", String::as_str);
        Ok(Self {
            engine,
            edits: EditsFile::parse(text("edits").into()).map_err(|cause| format!("edits: {cause}"))?,
            heard: Heard {
                notes: Notes::from_text(text("notes")).ok_or("its notes are damaged")?,
                events: parse::<Vec<StoredEvent>>(fields, "events")?
                    .unwrap_or_default()
                    .into_iter()
                    .map(event)
                    .collect(),
                pitch: PitchLine::from_text(text("pitch")).ok_or("its soloist's pitch is damaged")?,
                waveform: Waveform::from_text(text("waveform")).ok_or("its waveform is damaged")?,
            },
            mends: fields
                .get("patches")
                .map(|text| Mends::from_text(text))
                .transpose()
                .map_err(|cause| format!("patches: {cause}"))?
                .unwrap_or_default(),
            displacement: parse::<f64>(fields, "displacement")?
                .map(|seconds| seconds.clamp(-MOST_SECONDS, MOST_SECONDS)),
            file_start_seconds: parse(fields, "file_start")?.unwrap_or(0.0),
            window_size: parse::<WindowSize>(fields, "window_size")?.unwrap_or_default().clamped(),
        })
    }

    /// Reads a whole state as a host hands it over, or says why it is refused.
    #[cfg(feature = "internals")]
    pub fn from_json(json: &[u8]) -> Result<Self, String> {
        read(json).map(|(_, saved)| saved)
    }
}

/// An event's label, its onset and its length in hundredths of a second, and its level in dB.
type StoredEvent = (Label, u32, u32, i16);

fn stored_event(event: &NoiseEvent) -> StoredEvent {
    (
        event.label,
        ticks(event.onset_seconds),
        ticks(event.end_seconds - event.onset_seconds),
        event.level_db.round() as i16,
    )
}

fn event((label, onset, length, db): StoredEvent) -> NoiseEvent {
    let [onset, length] = [onset, length].map(|ticks| f64::from(ticks) / TICKS_A_SECOND);
    NoiseEvent { level_db: db.into(), ..NoiseEvent::assumed(label, onset..onset + length) }
}

fn parse<T: DeserializeOwned>(fields: &Fields, key: &str) -> Result<Option<T>, String> {
    fields
        .get(key)
        .map(|json| serde_json::from_str(json))
        .transpose()
        .map_err(|error| format!("{key}: {error}"))
}

/// Parses a whole state into its parameters, upgraded to this version, and everything else; or says why it is
/// refused.
pub fn read(json: &[u8]) -> Result<(PluginState, Saved), String> {
    let mut state: PluginState = serde_json::from_slice(json).map_err(|error| error.to_string())?;
    let (saved, params) = (Saved::from_fields(&state.fields)?, UnbraidParams::default());
    check_ranges(&state, &params)?;
    upgrade(&mut state, &params, &saved);
    Ok((state, saved))
}

/// Sets the parameters that `state` names. A value of the wrong type is skipped.
pub fn set_params(instance: &impl Params, state: &PluginState) {
    for (id, param, _) in instance.param_map() {
        // SAFETY: `param` points into the instance, and its value is stored atomically.
        unsafe {
            match (param, state.params.get(&id)) {
                (ParamPtr::FloatParam(typed), Some(&ParamValue::F32(value))) => {
                    (*typed)._internal_set_plain_value(value)
                }
                (ParamPtr::IntParam(typed), Some(&ParamValue::I32(value))) => {
                    (*typed)._internal_set_plain_value(value)
                }
                (ParamPtr::BoolParam(typed), Some(&ParamValue::Bool(value))) => {
                    (*typed)._internal_set_plain_value(value)
                }
                (ParamPtr::EnumParam(typed), Some(&ParamValue::I32(index))) => {
                    (*typed)._internal_set_plain_value(index)
                }
                (ParamPtr::EnumParam(typed), Some(ParamValue::String(id))) => (*typed).set_from_id(id),
                _ => false,
            }
        };
    }
}

/// The current state, in the form that [`read`] and [`set_params`] restore.
pub fn capture(instance: &impl Params) -> PluginState {
    // SAFETY: `param` points into the instance.
    let value = |param: ParamPtr| unsafe {
        match param {
            ParamPtr::FloatParam(typed) => ParamValue::F32((*typed).unmodulated_plain_value()),
            ParamPtr::BoolParam(typed) => ParamValue::Bool((*typed).unmodulated_plain_value()),
            _ => ParamValue::I32(param.unmodulated_plain_value() as i32),
        }
    };
    let params = instance.param_map().into_iter().map(|(id, param, _)| (id, value(param))).collect();
    PluginState { version: env!("CARGO_PKG_VERSION").into(), params, fields: instance.serialize_fields() }
}

/// Adds the parameters that older formats lack.
fn upgrade(state: &mut PluginState, params: &UnbraidParams, saved: &Saved) {
    if state.fields["format"] == "1" {
        // Format 1 ignored MIDI, so the MIDI on its track must not start to mute notes.
        state.params.insert("held_keys".into(), ParamValue::String("nothing".into()));
    }
    // Without a value here, a parameter would keep whatever the instance had before the load.
    state.params.entry("clicks".into()).or_insert(ParamValue::Bool(false));
    // In a project with edits the take stays off, so that the live mask makes them as it did.
    state.params.entry("keep_take".into()).or_insert(ParamValue::Bool(saved.edits.edits().is_empty()));
    state.params.entry("soloist".into()).or_insert(ParamValue::F32(0.0));
    state.params.entry("route_soloist".into()).or_insert(ParamValue::I32(0));
    for (id, param, _) in params.keys.param_map() {
        state.params.entry(id).or_insert(match param {
            ParamPtr::FloatParam(_) => ParamValue::F32(0.0),
            ParamPtr::BoolParam(_) => ParamValue::Bool(false),
            _ => ParamValue::I32(0),
        });
    }
}

/// Refuses a value outside its parameter's range, which the framework would accept as it is.
fn check_ranges(state: &PluginState, params: &UnbraidParams) -> Result<(), String> {
    /// Stepped values can lie a rounding error outside their range.
    const TOLERANCE: f32 = 1e-3;
    for (id, param, _) in params.param_map() {
        let value = match state.params.get(&id) {
            Some(&ParamValue::F32(value)) => value,
            Some(&ParamValue::I32(value)) => value as f32,
            _ => continue,
        };
        // SAFETY: `param` points into `params`, which is alive.
        let [least, most] = [0.0, 1.0].map(|end| unsafe { param.preview_plain(end) });
        if !(least - TOLERANCE..=most + TOLERANCE).contains(&value) {
            return Err(format!("`{id}` is {value}, outside {least} to {most}"));
        }
    }
    Ok(())
}
