//! The app's window, and its start and end.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use egui::{Context, Ui, ViewportBuilder, ViewportCommand};

use super::device::Device;
use super::view::AppView;
use crate::error::{Error, Result};
use crate::plugin::WindowSize;

/// The window's initial size, which fits the smallest laptop screens.
const FIRST_SIZE: [f32; 2] = [1240.0, 720.0];
/// What a shell reports after Ctrl-C.
const INTERRUPTED_STATUS: i32 = 130;

struct Window {
    view: AppView,
    title: String,
}

impl eframe::App for Window {
    /// Asks about unsaved edits when the window is closed. Unlike `ui`, this is called for a minimised window
    /// too.
    fn logic(&mut self, egui: &Context, _: &mut eframe::Frame) {
        if egui.input(|input| input.viewport().close_requested()) && !self.view.has_quit {
            self.view.quit();
            if !self.view.has_quit {
                egui.send_viewport_cmd(ViewportCommand::CancelClose);
                egui.send_viewport_cmd(ViewportCommand::Minimized(false));
            }
        }
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut eframe::Frame) {
        self.view.show(ui);
        if self.view.has_quit {
            ui.ctx().send_viewport_cmd(ViewportCommand::Close);
        }
        if self.title != self.view.title() {
            self.title = self.view.title();
            ui.ctx().send_viewport_cmd(ViewportCommand::Title(self.title.clone()));
        }
    }
}

/// Runs the app until its window is closed, starting on a `recording` if one is given.
pub fn run(recording: Option<&Path>) -> Result<()> {
    let (device, WindowSize(width, height)) = (Device::open(), WindowSize::SMALLEST);
    let output = device.as_ref().map(|device| Arc::clone(&device.output)).map_err(String::clone);
    let viewport = ViewportBuilder::default().with_app_id("org.unbraid.editor").with_drag_and_drop(true);
    let viewport = viewport.with_inner_size(FIRST_SIZE).with_min_inner_size([width, height].map(f32::from));
    let begin = |creation: &eframe::CreationContext| {
        let mut view = AppView::new(output, &creation.egui_ctx);
        recording.inspect(|path| view.take_file(path));
        close_on_interrupt(creation.egui_ctx.clone());
        Ok(Box::new(Window { view, title: String::new() }) as Box<dyn eframe::App>)
    };
    eframe::run_native("Unbraid", eframe::NativeOptions { viewport, ..Default::default() }, Box::new(begin))
        .map_err(|cause| {
            Error::Invalid(format!(
                "the editor's window cannot be opened; it needs a screen with OpenGL: {cause}"
            ))
        })
}

/// Ctrl-C or `kill` closes the window as its button does, so that an export leaves nothing behind. A second one ends the process.
fn close_on_interrupt(egui: Context) {
    let was_interrupted = AtomicBool::new(false);
    // If the handler cannot be set, the first signal ends the process.
    _ = ctrlc::set_handler(move || match was_interrupted.swap(true, Relaxed) {
        true => std::process::exit(INTERRUPTED_STATUS),
        false => egui.send_viewport_cmd(ViewportCommand::Close),
    });
}

/// The program `unbraid-editor`, whose one argument is a recording, as a desktop gives it.
pub fn run_editor() -> ExitCode {
    let recording = std::env::args_os().skip(1).find(|argument| argument != "--").map(PathBuf::from);
    match run(recording.as_deref()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
