//! What an engine has learnt from its input, which is what a project saves.

use std::sync::Arc;

use super::slots::{SLOTS, Slots};
use crate::model::Model;
use crate::restore::NoiseProfile;

/// The model, the slots and the noise profile. None depends on the sample rate.
#[derive(Clone, Default)]
pub struct EngineState {
    /// The model, once there is one.
    pub model: Option<Arc<Model>>,
    /// The mixer's slot for each of the model's stems.
    pub slots: Slots,
    /// The noise profile from Learn Noise, if any.
    pub noise: Option<NoiseProfile>,
}

impl EngineState {
    /// Takes a model, and seats its stems in the slots that are not `reserved` for others.
    pub fn set_model(&mut self, model: Model, reserved: [bool; SLOTS]) {
        self.slots.seat(model.labels(), reserved);
        self.model = Some(Arc::new(model));
    }

    /// Drops the model. Reserved slots keep their labels, so a muted snare is muted when it is relearnt.
    pub fn forget_model(&mut self, reserved: [bool; SLOTS]) {
        self.slots.release(reserved);
        self.model = None;
    }
}
