//! The parameters by their VST3 IDs.

use std::collections::HashMap;
use std::mem::MaybeUninit;

use nice_plug::prelude::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{IEditControllerTrait, ParamID};
use nice_plug::wrapper::vst3::vst3::Steinberg::{int32, kResultOk};

use crate::plugin::instance::Instance;
use crate::plugin::midi_in::ALL_OFF;

const MIDI_CHANNELS: u8 = 16;
/// After the plugin's parameters, the wrapper lists this many hidden ones for each channel: VST3 has no other way
/// to send a MIDI controller. Only All Sound Off and All Notes Off are shown to the host.
const WRAPPED_CONTROLLERS: usize = 130;

#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    Param(ParamPtr),
    Controller { channel: u8, cc: u8 },
}

pub struct Parameters {
    /// In the host's order: the index in the wrapper's list, and the ID.
    listed: Vec<(int32, ParamID)>,
    targets: HashMap<ParamID, Target>,
}

impl Parameters {
    /// The `wrapper` must belong to the `instance`, which must outlive the result.
    pub fn new(instance: &Instance, wrapper: &impl IEditControllerTrait) -> Self {
        let params = instance.param_map();
        let controller = |channel: u8, cc: u8| {
            let index = params.len() + usize::from(channel) * WRAPPED_CONTROLLERS + usize::from(cc);
            (index, Target::Controller { channel, cc })
        };
        let controllers = (0..MIDI_CHANNELS)
            .flat_map(|channel| ALL_OFF[..2].iter().map(move |&cc| controller(channel, cc)));
        let (mut listed, mut targets) = (Vec::new(), HashMap::new());
        for (index, target) in
            params.iter().map(|(_, param, _)| Target::Param(*param)).enumerate().chain(controllers)
        {
            let mut info = MaybeUninit::uninit();
            // SAFETY: the wrapper has that index, and fills the whole of `info` if it succeeds.
            let id = unsafe {
                (wrapper.getParameterInfo(index as int32, info.as_mut_ptr()) == kResultOk)
                    .then(|| info.assume_init().id)
            };
            listed.extend(id.map(|id| (index as int32, id)));
            targets.extend(id.map(|id| (id, target)));
        }
        Self { listed, targets }
    }

    pub fn count(&self) -> int32 {
        self.listed.len() as int32
    }

    /// The wrapper's index of the parameter that has this `index` in the host's list.
    pub fn wrapped_index(&self, index: int32) -> Option<int32> {
        self.listed.get(index as usize).map(|listed| listed.0)
    }

    pub fn target(&self, id: ParamID) -> Option<Target> {
        self.targets.get(&id).copied()
    }

    pub fn id(&self, target: Target) -> Option<ParamID> {
        self.targets.iter().find(|(_, listed)| **listed == target).map(|(id, _)| *id)
    }
}
