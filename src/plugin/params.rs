//! The parameters, and their translation to and from the engine's settings. The IDs never change.

use nice_plug::prelude::*;

use super::strips::{KeyParams, StripParams};
use super::units::{self, fader, frequency, stepped};
use crate::live::{Controls, HeldAction, RESIDUAL};
use crate::restore::MarkedBand;
use crate::settings::{self, Attacks, Mode, Settings, Solver, WindowShape};

/// The rate at which a preset's window in samples is turned into a length of time.
const PRESET_RATE_KHZ: f32 = 44.1;

/// [`Mode`], as one of the framework's parameter enums.
#[derive(Clone, Copy, Debug, PartialEq, Enum)]
pub enum ModeChoice {
    #[id = "separate"]
    Separate,
    #[id = "denoise"]
    Denoise,
    #[id = "repair"]
    Repair,
}

/// [`HeldAction`], as one of the framework's parameter enums.
#[derive(Clone, Copy, Debug, PartialEq, Enum)]
pub enum HeldChoice {
    #[id = "nothing"]
    Off,
    #[id = "mute"]
    Mute,
    #[id = "solo"]
    Solo,
}

#[derive(Params)]
pub struct UnbraidParams {
    #[id = "mode"]
    pub mode: EnumParam<ModeChoice>,
    #[id = "notes"]
    pub notes: FloatParam,
    #[id = "attacks"]
    pub attacks: FloatParam,
    #[id = "pedal"]
    pub pedal: FloatParam,
    #[id = "drums"]
    pub drums: FloatParam,
    #[id = "noise"]
    pub noise: FloatParam,
    #[id = "rest"]
    pub rest: FloatParam,

    #[id = "detail"]
    pub detail: FloatParam,
    #[id = "max_components"]
    pub max_components: IntParam,
    #[id = "window"]
    pub window: IntParam,
    #[id = "low_latency"]
    pub low_latency: BoolParam,
    #[id = "refit"]
    pub refit: FloatParam,
    #[id = "sharpness"]
    pub sharpness: FloatParam,
    #[id = "attacks_apart"]
    pub attacks_apart: BoolParam,
    #[id = "freeze"]
    pub freeze: BoolParam,
    #[id = "relearn"]
    pub relearn: BoolParam,

    #[id = "denoise"]
    pub denoise: FloatParam,
    #[id = "removed_only"]
    pub removed_only: BoolParam,
    #[id = "learn_noise"]
    pub learn_noise: BoolParam,
    #[id = "missing"]
    pub missing: BoolParam,
    #[id = "band_low"]
    pub band_low: FloatParam,
    #[id = "band_high"]
    pub band_high: FloatParam,

    #[id = "mix"]
    pub mix: FloatParam,
    #[id = "output"]
    pub output: FloatParam,
    #[id = "bypass"]
    pub bypass: BoolParam,

    // The method's advanced settings. They are parameters so that every key of a preset file takes effect.
    #[id = "compression"]
    pub compression: FloatParam,
    #[id = "lambda"]
    pub lambda: FloatParam,
    #[id = "hamming"]
    pub hamming: BoolParam,
    #[id = "newton"]
    pub newton: BoolParam,
    #[id = "refine"]
    pub refine: BoolParam,
    #[id = "group"]
    pub group: BoolParam,

    #[nested(array, group = "Slot")]
    pub strips: [StripParams; RESIDUAL + 1],

    #[id = "held_keys"]
    pub held_keys: EnumParam<HeldChoice>,
    #[nested]
    pub keys: KeyParams,

    #[id = "clicks"]
    pub clicks: BoolParam,

    #[id = "soloist"]
    pub soloist: FloatParam,
    /// Only Multi shows it to the host.
    #[id = "route_soloist"]
    pub soloist_route: IntParam,

    #[id = "keep_take"]
    pub keep_take: BoolParam,
}

impl Default for UnbraidParams {
    fn default() -> Self {
        let default = Settings::default();
        let (min, max) = settings::MAX_COMPONENTS.into_inner();
        let components = IntRange::Linear { min: min as i32, max: max as i32 };
        Self {
            mode: EnumParam::new("Mode", ModeChoice::Separate),
            notes: fader("Notes"),
            soloist: fader("Soloist"),
            soloist_route: units::output("Soloist Output", 0),
            attacks: fader("Attacks"),
            pedal: fader("Pedal"),
            drums: fader("Drums"),
            noise: fader("Noise"),
            rest: fader("Rest"),
            detail: stepped("Detail", default.detail, settings::DETAIL, 1.0, 1),
            max_components: IntParam::new("Most Components", default.max_components as i32, components),
            window: units::window("Window", default.window_ms),
            low_latency: BoolParam::new("Low Latency", default.low_latency),
            refit: stepped("Refit Interval", default.refit_seconds, settings::REFIT_SECONDS, 0.4, 2)
                .with_unit(" s"),
            sharpness: stepped("Sharpness", default.mask_sharpness, settings::MASK_SHARPNESS, 0.5, 2),
            attacks_apart: BoolParam::new("Attacks Apart", default.attacks == Attacks::Apart),
            freeze: BoolParam::new("Freeze", false),
            relearn: BoolParam::new("Relearn", false),
            denoise: stepped("Denoise Amount", default.denoise_db, settings::DENOISE_DB, 1.0, 1)
                .with_unit(" dB"),
            removed_only: BoolParam::new("Removed Only", default.removed_only),
            learn_noise: BoolParam::new("Learn Noise", false),
            clicks: BoolParam::new("Remove Clicks", default.clicks),
            missing: BoolParam::new("Treat As Missing", false),
            band_low: frequency("Band Low", MarkedBand::default().hz[0]),
            band_high: frequency("Band High", MarkedBand::default().hz[1]),
            mix: stepped("Mix", 100.0, 0.0..=100.0, 1.0, 0).with_unit(" %"),
            output: fader("Output"),
            bypass: BoolParam::new("Bypass", false).make_bypass(),
            compression: stepped("Compression", default.compression, settings::COMPRESSION, 1.0, 2)
                .non_automatable(),
            lambda: units::lambda("Fixed Lambda").non_automatable(),
            hamming: BoolParam::new("Hamming Window", false).non_automatable(),
            newton: BoolParam::new("Projected Newton", false).non_automatable(),
            refine: BoolParam::new("Refine", default.refine).non_automatable(),
            group: BoolParam::new("Group", default.group).non_automatable(),
            strips: std::array::from_fn(StripParams::of_slot),
            held_keys: EnumParam::new("Held Keys", HeldChoice::Off),
            keys: KeyParams::default(),
            keep_take: BoolParam::new("Keep Take", true).non_automatable(),
        }
    }
}

/// A receiver of parameter values, for [`UnbraidParams::express`].
pub trait Assign {
    fn assign<P: Param>(&mut self, param: &P, value: P::Plain);
}

impl UnbraidParams {
    pub fn controls(&self) -> Controls {
        Controls {
            settings: self.settings(),
            strips: self.strips.each_ref().map(StripParams::strip),
            pinned_slots: 0,
            keys: std::array::from_fn(|key| self.keys.0[key].strip()),
            soloist_output: self.soloist_route.value() as u8,
            held_action: match self.held_keys.value() {
                HeldChoice::Off => HeldAction::Nothing,
                HeldChoice::Mute => HeldAction::Mute,
                HeldChoice::Solo => HeldAction::Solo,
            },
            switched_off: Default::default(),
            freeze: self.freeze.value(),
            keeps_take: self.keep_take.value(),
            relearn: self.relearn.value(),
            learn_noise: self.learn_noise.value(),
            band: MarkedBand {
                hz: [self.band_low.value(), self.band_high.value()],
                is_missing: self.missing.value(),
            },
            dry_share: 1.0 - self.mix.value() / 100.0,
            output_db: self.output.value(),
            bypass: self.bypass.value(),
        }
    }

    pub fn settings(&self) -> Settings {
        Settings {
            mode: match self.mode.value() {
                ModeChoice::Separate => Mode::Separate,
                ModeChoice::Denoise => Mode::Denoise,
                ModeChoice::Repair => Mode::Repair,
            },
            window_ms: units::window_ms(self.window.value()),
            window_shape: if self.hamming.value() { WindowShape::Hamming } else { WindowShape::Hann },
            low_latency: self.low_latency.value(),
            compression: self.compression.value(),
            detail: self.detail.value(),
            lambda: Some(self.lambda.value()).filter(|&lambda| lambda > 0.0),
            max_components: self.max_components.value() as usize,
            solver: if self.newton.value() { Solver::ProjectedNewton } else { Solver::CoordinateDescent },
            refine: self.refine.value(),
            group: self.group.value(),
            attacks: if self.attacks_apart.value() { Attacks::Apart } else { Attacks::WithNotes },
            mask_sharpness: self.sharpness.value(),
            refit_seconds: self.refit.value(),
            notes_db: self.notes.value(),
            soloist_db: self.soloist.value(),
            wants_soloist: self.soloist_route.value() != 0,
            attacks_db: self.attacks.value(),
            pedal_db: self.pedal.value(),
            drums_db: self.drums.value(),
            noise_db: self.noise.value(),
            rest_db: self.rest.value(),
            denoise_db: self.denoise.value(),
            removed_only: self.removed_only.value(),
            clicks: self.clicks.value(),
            ..Settings::default()
        }
    }

    /// The inverse of [`Self::settings`]: tells `target` the value of each parameter that they cover.
    pub fn express(&self, settings: &Settings, target: &mut impl Assign) {
        let mode = match settings.mode {
            Mode::Separate => ModeChoice::Separate,
            Mode::Denoise => ModeChoice::Denoise,
            Mode::Repair => ModeChoice::Repair,
        };
        let window_ms = settings.window_samples.map_or(settings.window_ms, |n| n as f32 / PRESET_RATE_KHZ);
        target.assign(&self.mode, mode);
        target.assign(&self.window, units::nearest_window(window_ms));
        target.assign(&self.hamming, settings.window_shape == WindowShape::Hamming);
        target.assign(&self.low_latency, settings.low_latency);
        target.assign(&self.compression, settings.compression);
        target.assign(&self.detail, settings.detail);
        target.assign(&self.lambda, settings.lambda.unwrap_or(0.0));
        target.assign(&self.max_components, settings.max_components as i32);
        target.assign(&self.newton, settings.solver == Solver::ProjectedNewton);
        target.assign(&self.refine, settings.refine);
        target.assign(&self.group, settings.group);
        target.assign(&self.attacks_apart, settings.attacks == Attacks::Apart);
        target.assign(&self.sharpness, settings.mask_sharpness);
        target.assign(&self.refit, settings.refit_seconds);
        target.assign(&self.notes, settings.notes_db);
        target.assign(&self.soloist, settings.soloist_db);
        target.assign(&self.attacks, settings.attacks_db);
        target.assign(&self.pedal, settings.pedal_db);
        target.assign(&self.drums, settings.drums_db);
        target.assign(&self.noise, settings.noise_db);
        target.assign(&self.rest, settings.rest_db);
        target.assign(&self.denoise, settings.denoise_db);
        target.assign(&self.removed_only, settings.removed_only);
        target.assign(&self.clicks, settings.clicks);
    }
}
