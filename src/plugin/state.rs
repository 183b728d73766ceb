//! What the host saves with a project: the parameters, and what the engine has learnt.

use std::collections::BTreeMap;
use std::sync::Arc;

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

use super::params::UnbraidParams;
use crate::live::{Learnt, SLOTS, Session};
use crate::model::Model;

/// The version of the fields beside the parameters.
const FORMAT: &str = "1";

type Fields = BTreeMap<String, String>;

/// What the host, the editor and the audio thread share.
pub struct Instance {
    pub params: UnbraidParams,
    pub session: Arc<Session>,
    /// Whether there are extra outputs.
    pub multi: bool,
}

impl Instance {
    pub fn new(multi: bool) -> Self {
        Self { params: UnbraidParams::default(), session: Arc::default(), multi }
    }

    /// Changes what has been learnt, from the editor.
    pub fn revise(&self, change: impl FnOnce(&mut Learnt, [bool; SLOTS])) {
        let (mut learnt, controls) = (self.session.learnt(), self.params.controls());
        change(&mut learnt, controls.reserved());
        self.session.restore(learnt, &controls.settings);
    }
}

// SAFETY: the pointers are into `self.params`, which lives as long as `self` and, being shared
// through an `Arc`, does not move.
unsafe impl Params for Instance {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        let mut map = self.params.param_map();
        map.retain(|(id, ..)| self.multi || !id.starts_with("route_"));
        map
    }

    fn serialize_fields(&self) -> Fields {
        let Learnt { model, slots, noise } = self.session.learnt();
        let fields = [
            ("format", Some(FORMAT.to_owned())),
            ("model", model.map(|model| model.to_json())),
            ("slots", serde_json::to_string(&slots).ok()),
            ("noise", noise.and_then(|noise| serde_json::to_string(&noise).ok())),
        ];
        fields.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
    }

    /// The framework has set the parameters by now, and will not tell the audio thread.
    fn deserialize_fields(&self, fields: &Fields) {
        if let Ok(learnt) = read_learnt(fields) {
            self.session.restore(learnt, &self.params.settings());
        }
    }
}

fn read_learnt(fields: &Fields) -> Result<Learnt, String> {
    let field = |key: &str| fields.get(key).map(String::as_str);
    if field("format") != Some(FORMAT) {
        return Err(format!("its format is not {FORMAT}"));
    }
    let slots =
        serde_json::from_str(field("slots").unwrap_or_default()).map_err(|e| format!("slots: {e}"))?;
    let noise = field("noise").map(serde_json::from_str).transpose().map_err(|e| format!("noise: {e}"))?;
    let mut learnt = Learnt { model: None, slots, noise };
    if let Some(json) = field("model") {
        learnt.set_model(Model::from_json(json.as_bytes())?, [false; SLOTS]);
    }
    Ok(learnt)
}

/// Empties a damaged state, so that loading it changes nothing.
pub fn screen(state: &mut PluginState) {
    if let Err(cause) = read_learnt(&state.fields).and_then(|_| check_ranges(state)) {
        nice_warn!("The saved state is refused: {cause}");
        state.params.clear();
        state.fields.clear();
    }
}

/// The framework would take any saved number at face value.
fn check_ranges(state: &PluginState) -> Result<(), String> {
    /// Stepped values can lie a rounding error outside their range.
    const TOLERANCE: f32 = 1e-3;
    let params = UnbraidParams::default();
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
