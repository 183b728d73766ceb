//! The scrolling spectrogram, coloured by the stem or the process that each cell is attributed to.

use std::collections::BTreeSet;

use egui::{
    Align2, Color32, ColorImage, Context, Id, Painter, Pos2, Rect, Role, Sense, Stroke, TextureHandle,
    TextureOptions, Ui, WidgetInfo, pos2, vec2,
};

use super::snapshot::{Change, Snapshot};
use super::theme::{self, ACCENT, ALARM, COOL, Cut, DIM_TEXT, SMALL, TEXT, WELL};
use crate::label::Label;
use crate::live::{Column, Owner, Rows};
use crate::settings::Mode;

/// About ten seconds.
const COLUMNS: usize = 512;
/// The lines of the frequency axis.
pub const GRID_HZ: [(f32, &str); 8] = [
    (50.0, "50"),
    (100.0, "100"),
    (200.0, "200"),
    (500.0, "500"),
    (1000.0, "1k"),
    (2000.0, "2k"),
    (5000.0, "5k"),
    (10_000.0, "10k"),
];
/// The pointer finds the loudest cell within this many rows, since a partial is a thin line.
const POINTER_REACH_ROWS: usize = 4;

#[derive(Clone, Copy)]
struct Cell {
    loudness: u8,
    owner: Owner,
}

pub struct SpectrogramView {
    /// A ring of columns, each from the bottom row up. The texture is the same ring.
    columns: Vec<[Cell; Rows::COUNT]>,
    oldest: usize,
    /// How many of the newest columns the texture lacks.
    stale: usize,
    /// The stems that the texture shows as silenced.
    silenced: BTreeSet<Label>,
    texture: TextureHandle,
}

impl SpectrogramView {
    pub fn new(egui: &Context) -> Self {
        let blank = ColorImage::filled([COLUMNS, Rows::COUNT], WELL);
        Self {
            columns: vec![[Cell { loudness: 0, owner: Owner::Kept }; Rows::COUNT]; COLUMNS],
            oldest: 0,
            stale: 0,
            silenced: BTreeSet::new(),
            texture: egui.load_texture("spectrogram", blank, TextureOptions::LINEAR_REPEAT),
        }
    }

    pub fn push(&mut self, column: &Column) {
        self.columns[self.oldest] = std::array::from_fn(|row| Cell {
            loudness: (255.0 * theme::loudness(column.power[row])) as u8,
            owner: column.owner[row],
        });
        self.oldest = (self.oldest + 1) % COLUMNS;
        self.stale = (self.stale + 1).min(COLUMNS);
    }

    pub fn show(&mut self, ui: &Ui, snapshot: &Snapshot, mut rect: Rect) {
        let axis = rect.cut_right(34.0);
        let picture = Rect::from_min_max(rect.min + vec2(2.0, 2.0), rect.max - vec2(0.0, 5.0));
        self.update_texture(snapshot);
        let [left, right] = [0.5, COLUMNS as f32 - 0.5].map(|at| (self.oldest as f32 + at) / COLUMNS as f32);
        let edge = 0.5 / Rows::COUNT as f32;
        let ring = Rect::from_min_max(pos2(left, edge), pos2(right, 1.0 - edge));
        ui.painter().image(self.texture.id(), picture, ring, Color32::WHITE);
        // A low picture has room for every other line.
        for (hz, name) in GRID_HZ.into_iter().rev().step_by(if picture.height() < 140.0 { 2 } else { 1 }) {
            let y = y_of(picture, hz);
            ui.painter().hline(picture.x_range(), y, Stroke::new(1.0, TEXT.gamma_multiply(0.05)));
            theme::text(
                ui.painter(),
                pos2(axis.left() + 6.0, y),
                Align2::LEFT_CENTER,
                name,
                SMALL - 1.0,
                DIM_TEXT,
            );
        }
        match snapshot.controls.settings.mode {
            Mode::Separate if snapshot.remote.is_none() => self.solo_under_pointer(ui, snapshot, picture),
            Mode::Repair => self.mark_repairs(&ui.painter_at(picture), snapshot, picture),
            _ => {}
        }
    }

    /// Uploads the stale columns. When a stem is silenced or brought back, all are drawn again, since
    /// silenced stems are dimmed.
    fn update_texture(&mut self, snapshot: &Snapshot) {
        let mixer = snapshot.mixer();
        let known = snapshot.state.model.iter().flat_map(|model| model.labels()).copied();
        let labels = snapshot.labels().chain(known).chain([Label::Hammer, Label::Pedal]);
        let silenced: BTreeSet<Label> = labels.filter(|&label| mixer.route(label).gain == 0.0).collect();
        if silenced != self.silenced {
            (self.silenced, self.stale) = (silenced, COLUMNS);
        }
        let first = (self.oldest + COLUMNS - self.stale) % COLUMNS;
        let end = first + std::mem::take(&mut self.stale);
        for span in [first..end.min(COLUMNS), 0..end.saturating_sub(COLUMNS)] {
            let columns = &self.columns[span.clone()];
            let cells = (0..Rows::COUNT).rev().flat_map(|row| columns.iter().map(move |column| column[row]));
            let image =
                ColorImage::new([span.len(), Rows::COUNT], cells.map(|cell| self.shade(cell)).collect());
            if !span.is_empty() {
                self.texture.set_partial([span.start, 0], image, TextureOptions::LINEAR_REPEAT);
            }
        }
    }

    fn shade(&self, cell: Cell) -> Color32 {
        if cell.loudness == 0 {
            return WELL;
        }
        let loudness = f32::from(cell.loudness) / 255.0;
        let (colour, strength) = match cell.owner {
            Owner::Stem(label) if !self.silenced.contains(&label) => {
                (theme::stem_colour(label), 1.5 * loudness * loudness)
            }
            Owner::Stem(label) => (theme::stem_colour(label), 0.3 * loudness * loudness),
            Owner::Kept => (COOL, 1.5 * loudness * loudness),
            Owner::Removed => (ALARM, 0.7 * loudness),
            Owner::Filled => (ACCENT, 1.6 * loudness),
        };
        let [red, green, blue, _] = colour.to_array();
        // The loudest cells glow towards a pale tint of their colour.
        let glow = Color32::from_gray(red.max(green).max(blue));
        WELL.lerp_to_gamma(colour, strength.min(1.0)).lerp_to_gamma(glow, (strength - 1.0).clamp(0.0, 0.5))
    }

    fn stem_at(&self, picture: Rect, pointer: Pos2) -> Option<Label> {
        let place = (pointer - picture.min) / picture.size();
        let age = ((place.x * COLUMNS as f32) as usize).min(COLUMNS - 1);
        let row = ((1.0 - place.y) * Rows::COUNT as f32) as usize;
        let near = row.saturating_sub(POINTER_REACH_ROWS)..(row + POINTER_REACH_ROWS + 1).min(Rows::COUNT);
        let cell =
            self.columns[(self.oldest + age) % COLUMNS].get(near)?.iter().max_by_key(|cell| cell.loudness)?;
        if let (Owner::Stem(label), 1..) = (cell.owner, cell.loudness) { Some(label) } else { None }
    }

    /// A click solos one stem alone, or ends its solo. With Shift, the other solos stay.
    fn solo_under_pointer(&self, ui: &Ui, snapshot: &Snapshot, picture: Rect) {
        let response = ui.interact(picture, Id::unique("spectrogram"), Sense::CLICK);
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Spectrogram"));
        let Some(pointer) = response.interact_pointer_pos().or(response.hover_pos()) else { return };
        let has_controls = |label: &Label| snapshot.labels().any(|known| known == *label);
        let Some(label) = self.stem_at(picture, pointer).filter(has_controls) else { return };
        let is_soloed = snapshot.mixer().strip(label).solo;
        let hint = format!("{label}  ·  click to {}", if is_soloed { "end solo" } else { "solo" });
        theme::tag(ui.painter(), picture, pointer, &hint, theme::stem_colour(label));
        if response.on_hover_cursor(egui::CursorIcon::PointingHand).clicked() {
            let keeps_others = ui.input(|input| input.modifiers.shift);
            for other in snapshot.labels().filter(|&other| other != label && !keeps_others) {
                snapshot.change(other, Change::Solo(false));
            }
            snapshot.change(label, Change::Solo(!is_soloed));
        }
    }

    /// A flag over each repair, and the band that can be treated as missing.
    fn mark_repairs(&self, painter: &Painter, snapshot: &Snapshot, picture: Rect) {
        let width = picture.width() / COLUMNS as f32;
        for age in 0..COLUMNS {
            if self.columns[(self.oldest + age) % COLUMNS].iter().any(|cell| cell.owner == Owner::Filled) {
                let corner = picture.min + vec2(age as f32 * width, 0.0);
                painter.rect_filled(Rect::from_min_size(corner, vec2(width + 1.0, 5.0)), 0.0, ACCENT);
            }
        }
        let ink = if snapshot.params.missing.value() { ACCENT } else { DIM_TEXT.gamma_multiply(0.7) };
        for edge in [&snapshot.params.band_low, &snapshot.params.band_high]
            .into_iter()
            .filter(|_| snapshot.remote.is_none())
        {
            let y = y_of(picture, edge.value());
            let ends = [pos2(picture.left(), y), pos2(picture.right(), y)];
            painter.extend(egui::Shape::dashed_line(&ends, Stroke::new(1.0, ink), 5.0, 4.0));
        }
    }
}

fn y_of(picture: Rect, hz: f32) -> f32 {
    picture.bottom() - Rows::height(hz) * picture.height()
}
