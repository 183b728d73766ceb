//! Colours, type and the small pieces of layout that the panels share.

use egui::{
    Align2, Color32, Context, FontId, Painter, Pos2, Rect, Stroke, StrokeKind, TextStyle, Visuals, vec2,
};

use crate::label::Label;
use crate::palette::{self, Rgb};

const fn colour([red, green, blue]: Rgb) -> Color32 {
    Color32::from_rgb(red, green, blue)
}

pub const BACKGROUND: Color32 = colour(palette::BACKGROUND);
pub const PANEL: Color32 = colour(palette::PANEL);
pub const LINE: Color32 = colour(palette::LINE);
pub const TEXT: Color32 = colour(palette::TEXT);
pub const DIM_TEXT: Color32 = colour(palette::DIM_TEXT);
pub const ACCENT: Color32 = colour(palette::ACCENT);
/// Behind pictures and in the tracks of faders.
pub const WELL: Color32 = Color32::from_rgb(0x09, 0x0a, 0x0e);
/// The face of a control at rest.
pub const RAISED: Color32 = Color32::from_rgb(0x24, 0x28, 0x33);
pub const GOOD: Color32 = Color32::from_rgb(0x6c, 0xd4, 0x9a);
pub const ALARM: Color32 = Color32::from_rgb(0xf2, 0x6b, 0x5b);
/// Sound that is let through, and a model that is frozen.
pub const COOL: Color32 = Color32::from_rgb(0x5a, 0xb8, 0xee);

/// Between panels, in points.
pub const GAP: f32 = 10.0;
pub const SMALL: f32 = 11.5;
pub const BODY: f32 = 13.5;
pub const BUTTON_HEIGHT: f32 = 28.0;
/// The height of the bars above and below a picture.
pub const BAR_HEIGHT: f32 = 34.0;

pub fn stem_colour(label: Label) -> Color32 {
    colour(palette::stem_colour(label))
}

/// Styles egui's own widgets: menus, tooltips and text fields.
pub fn install(context: &Context) {
    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        let mut visuals = Visuals::dark();
        (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) = (BACKGROUND, PANEL, WELL);
        visuals.window_stroke = Stroke::new(1.0, LINE);
        visuals.selection.bg_fill = ACCENT.gamma_multiply(0.3);
        visuals.selection.stroke.color = ACCENT;
        visuals.widgets.noninteractive.fg_stroke.color = TEXT;
        visuals.widgets.noninteractive.bg_stroke.color = LINE;
        visuals.widgets.inactive.fg_stroke.color = TEXT;
        visuals.widgets.inactive.weak_bg_fill = RAISED;
        visuals.widgets.hovered.weak_bg_fill = LINE;
        style.visuals = visuals;
        style.spacing.button_padding = vec2(10.0, 5.0);
        style.spacing.scroll = egui::style::ScrollStyle {
            bar_width: 5.0,
            bar_inner_margin: 2.0,
            ..egui::style::ScrollStyle::solid()
        };
        style.always_scroll_the_only_direction = true;
        style.spacing.tooltip_width = 300.0;
        style.interaction.selectable_labels = false;
        style.text_styles.insert(TextStyle::Small, FontId::proportional(SMALL + 0.5));
        for kind in [TextStyle::Body, TextStyle::Button] {
            style.text_styles.insert(kind, FontId::proportional(BODY));
        }
    });
}

pub fn text(painter: &Painter, at: Pos2, anchor: Align2, text: &str, size: f32, colour: Color32) -> Rect {
    painter.text(at, anchor, text, FontId::proportional(size), colour)
}

/// Letter-spaced capitals, whose left edge is centred on `at`.
pub fn capitals(painter: &Painter, at: Pos2, text: &str, size: f32, colour: Color32) {
    let mut format = egui::TextFormat::simple(FontId::proportional(size), colour);
    format.extra_letter_spacing = 0.14 * size;
    let galley = painter.layout_job(egui::text::LayoutJob::single_section(text.to_uppercase(), format));
    painter.galley(at - vec2(0.0, galley.size().y / 2.0), galley, colour);
}

pub fn plate(painter: &Painter, rect: Rect, fill: Color32) {
    painter.rect(rect, 8.0, fill, Stroke::new(1.0, LINE.gamma_multiply(0.7)), StrokeKind::Inside);
}

/// A dialog over the whole editor.
pub fn dialog(name: &str) -> egui::Modal {
    let frame =
        egui::Frame::new().fill(PANEL).stroke(Stroke::new(1.0, LINE)).corner_radius(10).inner_margin(16);
    egui::Modal::new(egui::Id::unique(name)).frame(frame).backdrop_color(Color32::from_black_alpha(150))
}

/// Draws a titled panel, and returns the room inside it.
pub fn panel(painter: &Painter, rect: Rect, title: &str) -> Rect {
    plate(painter, rect, PANEL);
    let mut inside = rect.shrink(GAP);
    capitals(painter, inside.cut_top(24.0).left_top() + vec2(4.0, 8.0), title, 11.0, DIM_TEXT);
    inside
}

/// Draws the frame of a picture, and cuts off the bar along its top.
pub fn framed(painter: &Painter, rect: &mut Rect) -> Rect {
    plate(painter, *rect, WELL);
    let bar = rect.cut_top(BAR_HEIGHT);
    painter.hline(bar.x_range().shrink(1.0), bar.bottom(), Stroke::new(1.0, LINE.gamma_multiply(0.7)));
    bar
}

/// The width of a panel at the side of a `row`.
pub fn side_width(row: Rect) -> f32 {
    (0.3 * row.width()).clamp(312.0, 420.0).round()
}

/// Layout by cutting pieces off a rectangle, which keeps what is left.
pub trait Cut {
    fn cut_top(&mut self, height: f32) -> Rect;
    fn cut_bottom(&mut self, height: f32) -> Rect;
    fn cut_left(&mut self, width: f32) -> Rect;
    fn cut_right(&mut self, width: f32) -> Rect;
}

impl Cut for Rect {
    fn cut_top(&mut self, height: f32) -> Rect {
        let piece;
        (piece, *self) = self.split_top_bottom_at_y(self.top() + height);
        piece
    }

    fn cut_bottom(&mut self, height: f32) -> Rect {
        let piece;
        (*self, piece) = self.split_top_bottom_at_y(self.bottom() - height);
        piece
    }

    fn cut_left(&mut self, width: f32) -> Rect {
        let piece;
        (piece, *self) = self.split_left_right_at_x(self.left() + width);
        piece
    }

    fn cut_right(&mut self, width: f32) -> Rect {
        let piece;
        (*self, piece) = self.split_left_right_at_x(self.right() - width);
        piece
    }
}

/// A button's place in the middle of a taller rectangle.
pub fn button_row(rect: Rect) -> Rect {
    Rect::from_center_size(rect.center(), vec2(rect.width(), BUTTON_HEIGHT))
}

/// Where a power lies, from 0 to 1, on the scale that meters and pictures share.
pub fn loudness(power: f32) -> f32 {
    const RANGE_DB: f32 = 84.0;
    const TOP_DB: f32 = -12.0;
    (1.0 + (10.0 * power.max(1e-20).log10() - TOP_DB) / RANGE_DB).clamp(0.0, 1.0)
}

/// Fills the area under a curve whose heights run from 0 to 1 across `rect`.
pub fn area(painter: &Painter, rect: Rect, heights: &[f32], colour: Color32) {
    let points = curve(rect, heights);
    let mut mesh = egui::Mesh::default();
    for (index, (point, height)) in (0..).zip(points.iter().zip(heights)) {
        mesh.colored_vertex(*point, colour.gamma_multiply(0.15 + 0.5 * height));
        mesh.colored_vertex(egui::pos2(point.x, rect.bottom()), colour.gamma_multiply(0.15));
        if index > 0 {
            mesh.add_triangle(2 * index - 2, 2 * index - 1, 2 * index);
            mesh.add_triangle(2 * index - 1, 2 * index, 2 * index + 1);
        }
    }
    painter.add(mesh);
    painter.line(points, Stroke::new(1.0, colour));
}

pub fn curve(rect: Rect, heights: &[f32]) -> Vec<Pos2> {
    let last = (heights.len().max(2) - 1) as f32;
    heights
        .iter()
        .enumerate()
        .map(|(n, height)| rect.lerp_inside(vec2(n as f32 / last, 1.0 - height)))
        .collect()
}

/// A small label beside the pointer, kept inside the picture.
pub fn tag(painter: &Painter, picture: Rect, pointer: Pos2, text: &str, colour: Color32) {
    let galley = painter.layout_no_wrap(text.into(), FontId::proportional(BODY), TEXT);
    let size = galley.size() + vec2(32.0, 10.0);
    let corner = (pointer + vec2(12.0, -size.y - 6.0)).min(picture.max - size).max(picture.min);
    plate(painter, Rect::from_min_size(corner, size), PANEL);
    painter.circle_filled(corner + vec2(13.0, size.y / 2.0), 4.0, colour);
    painter.galley(corner + vec2(23.0, 5.0), galley, TEXT);
}
