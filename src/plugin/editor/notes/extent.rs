//! How far the take reaches: in time, on the keyboard, in level, and in the lanes.

use std::collections::BTreeMap;
use std::ops::Range;

use super::item::ItemId;
use crate::label::Label;
use crate::plugin::editor::snapshot::Snapshot;
use crate::report::velocity_db;
use crate::time::hull;

/// This share of the notes at either end of the keyboard may be left out of view, since the outermost are
/// often false.
const STRAY_SHARE: f32 = 0.003;

#[derive(Default)]
pub struct Extent {
    pub seconds: Option<Range<f64>>,
    /// The lowest and the highest key that are played.
    pub keys: Option<[u8; 2]>,
    /// Each lane that has events, with the level of its loudest in dB.
    pub lanes: BTreeMap<Label, f32>,
    /// The level in dB of the piano's loudest note, and of the soloist's, if they have any.
    pub loudest_db: [Option<f32>; 2],
}

impl Extent {
    /// Measures the extent. That reads the whole take, so it is not done in every frame.
    pub fn of(snapshot: &Snapshot) -> Self {
        let heard = &snapshot.instance.session.timeline.memory().heard;
        let (mut counts, mut velocities) = ([0_usize; 128], [None; 2]);
        for (id, _, note) in heard.notes.iter().filter(|(.., note)| note.is_clear) {
            counts[usize::from(id.key)] += 1;
            velocities[usize::from(id.is_solo)] =
                velocities[usize::from(id.is_solo)].max(Some(note.velocity));
        }
        let strays = (STRAY_SHARE * counts.iter().sum::<usize>() as f32) as usize;
        let outermost = |keys: Vec<u8>| {
            let mut passed = 0;
            keys.into_iter().find(|&key| {
                passed += counts[usize::from(key)];
                passed > strays
            })
        };
        let mut lanes = BTreeMap::new();
        for event in &heard.events {
            let loudest = lanes.entry(ItemId::new(event.label, 0.0).label).or_insert(event.level_db);
            *loudest = event.level_db.max(*loudest);
        }
        let notes =
            heard.notes.iter().take(1).chain(heard.notes.iter().next_back()).map(|(_, seconds, _)| seconds);
        let edits = snapshot.edits.edits().iter().filter_map(|edit| edit.when.seconds());
        let stretches = notes.chain(edits).chain(heard.waveform.seconds());
        Self {
            seconds: snapshot.remote.map(|remote| 0.0..remote.length_seconds).or(stretches.reduce(hull)),
            keys: outermost((0..128).collect()).zip(outermost((0..128).rev().collect())).map(Into::into),
            lanes,
            loudest_db: velocities.map(|velocity| velocity.map(velocity_db)),
        }
    }

    pub fn has_soloist(&self) -> bool {
        self.loudest_db[1].is_some()
    }
}
