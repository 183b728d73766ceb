//! What the host saves with a project: the parameters, what the engine has learnt, and the window's size.

use std::collections::BTreeMap;

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::params::UnbraidParams;
use crate::live::{EngineState, SLOTS};
use crate::model::Model;

/// The version of the fields beside the parameters. Format 1 had no keys, MIDI or window size.
const FORMAT: &str = "2";

pub type Fields = BTreeMap<String, String>;

/// The editor's width and height, in points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WindowSize(pub u16, pub u16);

impl WindowSize {
    pub const SMALLEST: Self = Self(860, 560);
    /// That of the largest screens.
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
pub struct Saved {
    pub engine: EngineState,
    pub window_size: WindowSize,
}

impl Saved {
    pub fn to_fields(&self) -> Fields {
        let EngineState { model, slots, noise } = &self.engine;
        let fields = [
            ("format", Some(FORMAT.to_owned())),
            ("model", model.as_ref().map(|model| model.to_json())),
            ("slots", serde_json::to_string(slots).ok()),
            ("noise", noise.and_then(|noise| serde_json::to_string(&noise).ok())),
            ("window_size", serde_json::to_string(&self.window_size).ok()),
        ];
        fields.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
    }

    pub fn from_fields(fields: &Fields) -> Result<Self, String> {
        if !matches!(fields.get("format").map(String::as_str), Some("1" | FORMAT)) {
            return Err(format!("its format is not 1 or {FORMAT}"));
        }
        let slots = parse(fields, "slots")?.ok_or("it has no slots")?;
        let mut engine = EngineState { model: None, slots, noise: parse(fields, "noise")? };
        if let Some(json) = fields.get("model") {
            // No slot changes its stem by being loaded.
            engine.set_model(Model::from_json(json.as_bytes())?, [true; SLOTS]);
        }
        Ok(Self {
            engine,
            window_size: parse::<WindowSize>(fields, "window_size")?.unwrap_or_default().clamped(),
        })
    }

    /// Reads a whole state as a host hands it over, or says why it is refused.
    #[cfg(feature = "internals")]
    pub fn from_json(json: &[u8]) -> Result<Self, String> {
        let mut state = serde_json::from_slice(json).map_err(|error| error.to_string())?;
        upgrade(&mut state).and_then(|()| Self::from_fields(&state.fields))
    }
}

fn parse<T: DeserializeOwned>(fields: &Fields, key: &str) -> Result<Option<T>, String> {
    fields
        .get(key)
        .map(|json| serde_json::from_str(json))
        .transpose()
        .map_err(|error| format!("{key}: {error}"))
}

/// Brings a state up to date, or empties a damaged one, so that loading it changes nothing.
pub fn screen(state: &mut PluginState) {
    if let Err(cause) = upgrade(state) {
        nice_warn!("The saved state is refused: {cause}");
        state.params.clear();
        state.fields.clear();
    }
}

fn upgrade(state: &mut PluginState) -> Result<(), String> {
    Saved::from_fields(&state.fields)?;
    let params = UnbraidParams::default();
    check_ranges(state, &params)?;
    if state.fields["format"] == "1" {
        // MIDI that the track has always carried must not start to mute notes.
        state.params.insert("held_keys".into(), ParamValue::String("nothing".into()));
    }
    // The framework leaves alone what a state does not name.
    state.params.entry("clicks".into()).or_insert(ParamValue::Bool(false));
    for (id, param, _) in params.keys.param_map() {
        state.params.entry(id).or_insert(match param {
            ParamPtr::FloatParam(_) => ParamValue::F32(0.0),
            ParamPtr::BoolParam(_) => ParamValue::Bool(false),
            _ => ParamValue::I32(0),
        });
    }
    Ok(())
}

/// The framework would take any saved number at face value.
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
