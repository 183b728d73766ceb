//! Stand-ins that do nothing, until `restore` has its live processors. Only Separate mode works.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct NoiseProfile;
pub struct LiveDenoiser;
impl LiveDenoiser {
    pub fn new(_: crate::dsp::Framing, _: usize) -> Self {
        Self
    }
    pub fn reset(&mut self) {}
    pub fn set_profile(&mut self, _: Option<NoiseProfile>) {}
    pub fn profile(&self) -> Option<NoiseProfile> {
        None
    }
    pub fn floor(&self) -> &[f32] {
        &[]
    }
    pub fn process(&mut self, _: &mut [Vec<f32>], _: &crate::live::Controls) {}
}
pub struct LiveRepairer;
impl LiveRepairer {
    pub fn new(_: crate::dsp::Framing, _: usize) -> Self {
        Self
    }
    pub fn reset(&mut self) {}
    pub fn process(&mut self, _: &mut [Vec<f32>], _: Option<(f32, f32)>) {}
}
pub struct DropoutDetector;
impl DropoutDetector {
    pub fn new(_: u32, _: usize) -> Self {
        Self
    }
    pub fn reset(&mut self) {}
    pub fn feed(&mut self, _: usize, _: &[f32]) -> bool {
        false
    }
}
