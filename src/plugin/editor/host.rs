//! Changes to parameters, each inside the gesture that a host needs to record automation.

use std::cell::{Cell, RefCell};

use egui::{Context, Id};
use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::*;

use crate::plugin::edits::Values;
use crate::plugin::params::Assign;

/// A gesture that lasts as long as a drag.
#[derive(Clone, Copy)]
struct Drag {
    widget: Id,
    param: ParamPtr,
    /// The parameter's normalised value, not yet rounded to its steps.
    position: f32,
}

/// Sets parameters through the host, and records their earlier values for undo.
pub struct Host {
    context: GuiContext,
    drag: Cell<Option<Drag>>,
    /// The parameters that the current gesture has set, with their values before it.
    touched: RefCell<Values>,
}

impl Host {
    pub fn new(context: GuiContext) -> Self {
        Self { context, drag: Cell::new(None), touched: RefCell::default() }
    }

    /// Whether the host has a transport and saves projects. The standalone application has neither.
    pub fn has_projects(&self) -> bool {
        self.context.plugin_api() != PluginApi::Standalone
    }

    pub fn set<P: Param>(&self, param: &P, value: P::Plain) {
        self.set_normalised(param, param.preview_normalized(value));
    }

    pub fn set_normalised(&self, param: &impl Param, position: f32) {
        self.touch(param);
        self.restore(vec![(param.as_ptr(), position.clamp(0.0, 1.0))]);
    }

    /// Sets some parameters without recording a step to undo.
    pub fn restore(&self, values: Values) {
        for (param, position) in values {
            // SAFETY: the view that owns this also holds the instance that `param` points into.
            unsafe {
                self.context.raw_begin_set_parameter(param);
                self.context.raw_set_parameter_normalized(param, position);
                self.context.raw_end_set_parameter(param);
            }
        }
    }

    fn touch(&self, param: &impl Param) {
        self.touched.borrow_mut().push((param.as_ptr(), param.unmodulated_normalized_value()));
    }

    /// Moves a parameter by a share of its travel, while `widget` is being dragged.
    pub fn drag(&self, widget: Id, param: &impl Param, distance: f32) {
        let setter = self.context.param_setter();
        let mut drag = self.drag.get().filter(|drag| drag.widget == widget).unwrap_or_else(|| {
            self.end_drag();
            self.touch(param);
            setter.begin_set_parameter(param);
            Drag { widget, param: param.as_ptr(), position: param.unmodulated_normalized_value() }
        });
        if distance != 0.0 {
            drag.position = (drag.position + distance).clamp(0.0, 1.0);
            setter.set_parameter_normalized(param, drag.position);
        }
        self.drag.set(Some(drag));
    }

    /// Ends the gesture of a drag that is over, even if its widget has since disappeared. Unless a drag is
    /// still going on, returns the values that would undo what has been set.
    pub fn end_frame(&self, egui: &Context) -> Values {
        if self.drag.get().is_some_and(|drag| !egui.is_being_dragged(drag.widget)) {
            self.end_drag();
        }
        // Reversed, so that if a parameter was set twice, undoing ends at its earliest value.
        if self.drag.get().is_none() {
            self.touched.take().into_iter().rev().collect()
        } else {
            Values::new()
        }
    }

    fn end_drag(&self) {
        if let Some(drag) = self.drag.take() {
            // SAFETY: the view that owns this also holds the instance that `param` points into.
            unsafe { self.context.raw_end_set_parameter(drag.param) };
        }
    }
}

/// Whether a parameter is at a value, as nearly as its steps allow.
pub fn is_at<P: Param>(param: &P, value: P::Plain) -> bool {
    let snap = |position| param.preview_plain(position);
    snap(param.preview_normalized(value)) == snap(param.unmodulated_normalized_value())
}

/// Only what differs is sent, so that a preset writes no needless automation.
impl Assign for &Host {
    fn assign<P: Param>(&mut self, param: &P, value: P::Plain) {
        let position = param.preview_normalized(value);
        if !is_at(param, param.preview_plain(position)) {
            self.set_normalised(param, position);
        }
    }
}
