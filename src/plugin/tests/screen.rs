//! The editor's real window, in both formats. These need X11 and OpenGL, so only `.ci/run` asks for them: at 96 and
//! at 192 dots an inch.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use clap_sys::ext::gui::*;
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::EditorHandle;
use nice_plug::prelude::{Editor, ParentWindowHandle};
use nice_plug::wrapper::vst3::vst3::ComPtr;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::IEditControllerTrait;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    BUTTON_PRESS_EVENT, ButtonPressEvent, ConnectionExt, CreateWindowAux, EventMask, InputFocus,
    KEY_PRESS_EVENT, KeyPressEvent, MOTION_NOTIFY_EVENT, MotionNotifyEvent, Window, WindowClass,
};
use x11rb::rust_connection::RustConnection;

use super::host::{ClapHost, PLAIN};
use super::vst3_host::{Score, Told, Vst3Host};
use crate::live::tests::signals::RATE;
use crate::plugin::editor::SizedEditor;
use crate::plugin::editor::tests::Recorder;
use crate::plugin::instance::Instance;
use crate::plugin::transport::Transport;

/// A host's window, for the editor's to lie in.
struct Parent(RustConnection, Window);

impl Parent {
    fn new() -> Self {
        let (x11, screen) = x11rb::connect(None).unwrap();
        let (root, id) = (x11.setup().roots[screen].root, x11.generate_id().unwrap());
        let keys = CreateWindowAux::new().event_mask(EventMask::KEY_PRESS);
        x11.create_window(0, id, root, 0, 0, 100, 100, 0, WindowClass::INPUT_OUTPUT, 0, &keys)
            .unwrap()
            .check()
            .unwrap();
        Self(x11, id)
    }

    fn dots_an_inch(&self) -> Option<u32> {
        x11rb::resource_manager::new_from_default(&self.0).unwrap().get_value("Xft.dpi", "").unwrap()
    }

    /// What the editor's size should be, if the host suggests a `scale`.
    fn expected_size(&self, scale: u32) -> [u32; 2] {
        [1120, 720].map(|points| points * self.dots_an_inch().unwrap_or(96 * scale) / 96)
    }

    fn editor(&self) -> Window {
        self.0.query_tree(self.1).unwrap().reply().unwrap().children[0]
    }

    fn editor_size(&self) -> [u32; 2] {
        let geometry = self.0.get_geometry(self.editor()).unwrap().reply().unwrap();
        [geometry.width, geometry.height].map(u32::from)
    }

    /// Presses the key of a `letter` in the editor's window, and returns its code.
    fn press(&self, letter: char) -> u8 {
        let is_it = |&code: &u8| {
            self.0.get_keyboard_mapping(code, 1).unwrap().reply().unwrap().keysyms[0] == u32::from(letter)
        };
        let (detail, event) = ((8..=255).find(is_it).unwrap(), self.editor());
        let press = KeyPressEvent { response_type: KEY_PRESS_EVENT, detail, event, ..Default::default() };
        self.0.send_event(false, event, EventMask::KEY_PRESS, press).unwrap().check().unwrap();
        detail
    }
}

/// Waits for the window's thread, for as long as it takes.
fn until(mut is_so: impl FnMut() -> bool) {
    let mut waits = (0..3000).map(|_| thread::sleep(Duration::from_millis(10)));
    assert!(waits.any(|()| is_so()), "it never was");
}

/// Opens the editor, lets the `host` do something with it, and closes it. Returns the size that it asked for at first.
fn with_vst3_editor(
    host: &Vst3Host,
    parent: &Parent,
    scale: u32,
    work: impl FnOnce(&ComPtr<IPlugView>),
) -> [u32; 2] {
    // SAFETY: the frame and the parent outlive the view.
    unsafe {
        let (view, mut size) =
            (ComPtr::from_raw(host.controller.createView(c"editor".as_ptr())).unwrap(), std::mem::zeroed());
        view.setFrame(host.application.as_com_ref().unwrap().as_ptr());
        view.cast::<IPlugViewContentScaleSupport>().unwrap().setContentScaleFactor(scale as f32);
        view.getSize(&mut size);
        assert_eq!(
            view.attached(std::ptr::without_provenance_mut(parent.1 as usize), kPlatformTypeX11EmbedWindowID),
            kResultOk
        );
        work(&view);
        assert_eq!([view.removed(), view.setFrame(std::ptr::null_mut())], [kResultOk; 2]);
        [size.right, size.bottom].map(|pixels| pixels as u32)
    }
}

#[test]
#[ignore = "needs a display"]
fn a_vst3_host_is_told_the_size_that_the_window_has() {
    for scale in [1, 2] {
        let (host, parent) = (Vst3Host::new(false), Parent::new());
        let expected = parent.expected_size(scale);
        assert_eq!(
            with_vst3_editor(&host, &parent, scale, |_| assert_eq!(parent.editor_size(), expected)),
            expected
        );
        assert_eq!((host.told(), &host.save()["fields"]["window_size"]), (vec![], &"[1120,720]".into()));
    }
}

#[test]
#[ignore = "needs a display"]
fn a_scale_that_comes_once_the_window_is_open_has_the_host_resize_it() {
    let (host, parent) = (Vst3Host::new(false), Parent::new());
    with_vst3_editor(&host, &parent, 1, |view| {
        // SAFETY: it takes no pointers.
        unsafe { view.cast::<IPlugViewContentScaleSupport>().unwrap().setContentScaleFactor(2.0) };
        assert_eq!(parent.editor_size(), parent.expected_size(2));
    });
    let resized = parent.dots_an_inch().is_none().then_some((Told::Size(2240, 1440), true));
    assert_eq!(host.told(), Vec::from_iter(resized));
}

#[test]
#[ignore = "needs a display"]
fn the_vst3_editor_opens_and_closes_while_automation_plays() {
    let (host, parent, is_done) = (Vst3Host::new(false).started(), Parent::new(), AtomicBool::new(false));
    let (processor, pedal) = (host.processor.clone(), host.id("Pedal"));
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                processor.play(
                    &[0.0; 64],
                    Some(0.0),
                    Score::default().automating(pedal, &[(0, 0.3), (32, 0.4)]),
                );
            }
        });
        let open = || with_vst3_editor(&host, &parent, 1, |_| assert_eq!(host.application.idle(), 1));
        let opened = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| [open(), open(), open()]));
        is_done.store(true, Relaxed);
        assert!(opened.is_ok());
    });
}

#[test]
#[ignore = "needs a display"]
fn a_clap_host_is_told_the_size_that_the_window_has_while_automation_plays() {
    for scale in [1, 2] {
        let (mut host, parent, mut size) = (ClapHost::new(PLAIN, RATE), Parent::new(), [0; 2]);
        let window = clap_window {
            api: CLAP_WINDOW_API_X11.as_ptr(),
            specific: clap_window_handle { x11: parent.1.into() },
        };
        // SAFETY: that is the extension's type, and the parent outlives the editor.
        unsafe {
            let (gui, plugin) =
                (*host.extension::<clap_plugin_gui>(CLAP_EXT_GUI), std::ptr::from_ref(host.raw()));
            assert!(gui.create.unwrap()(plugin, CLAP_WINDOW_API_X11.as_ptr(), false));
            gui.set_scale.unwrap()(plugin, scale.into());
            gui.get_size.unwrap()(plugin, &raw mut size[0], &raw mut size[1]);
            assert!(gui.set_parent.unwrap()(plugin, &window) && gui.show.unwrap()(plugin));
            host.set("Pedal", "-12");
            host.play(&[0.0; 500]);
            assert_eq!([size, parent.editor_size()], [parent.expected_size(scale); 2]);
            gui.destroy.unwrap()(plugin);
        }
    }
}

#[test]
#[ignore = "needs a display"]
fn a_window_that_is_shown_late_is_drawn_and_gives_the_host_the_keys_that_it_does_not_use() {
    let (instance, parent) = (Arc::new(Instance::new(false)), Parent::new());
    let (editor, host) =
        (SizedEditor::new(Arc::clone(&instance), "Late"), GuiContext::new(Arc::<Recorder>::default()));
    let opened =
        editor.spawn(Some(ParentWindowHandle::XlibWindow(parent.1.into())), false, None, host, None).unwrap();
    // A busy host's thread is held up here.
    thread::sleep(Duration::from_millis(500));
    opened.handle.show(&opened.window).unwrap();
    // Each frame takes what the host has said. After the second, the first has said which keys it uses.
    for _ in 0..2 {
        instance.link.transport.force_push(Transport { seconds: 0.0, is_playing: false, bars: None });
        until(|| instance.link.transport.is_empty());
    }
    let ([_, space], mut passed) = (['b', ' '].map(|letter| parent.press(letter)), None);
    until(|| {
        passed = parent.0.poll_for_event().unwrap();
        passed.is_some()
    });
    assert!(matches!(passed, Some(Event::KeyPress(key)) if key.detail == space));
    until(|| instance.is_before.load(Relaxed));

    // A click gives it the focus, which it takes again from a host that answers the same click later.
    parent.0.map_window(parent.1).unwrap().check().unwrap();
    let event = parent.editor();
    let press =
        ButtonPressEvent { response_type: BUTTON_PRESS_EVENT, detail: 1, event, ..Default::default() };
    let motion = MotionNotifyEvent {
        response_type: MOTION_NOTIFY_EVENT,
        event,
        event_x: 3,
        event_y: 3,
        ..Default::default()
    };
    parent.0.send_event(false, event, EventMask::POINTER_MOTION, motion).unwrap().check().unwrap();
    parent.0.send_event(false, event, EventMask::BUTTON_PRESS, press).unwrap().check().unwrap();
    let has_focus = || parent.0.get_input_focus().unwrap().reply().unwrap().focus == event;
    until(has_focus);
    parent.0.set_input_focus(InputFocus::PARENT, parent.1, x11rb::CURRENT_TIME).unwrap().check().unwrap();
    until(has_focus);
}

#[test]
#[ignore = "needs a display"]
fn nothing_of_a_window_is_left_running_once_it_is_closed() {
    let (instance, parent) = (Arc::new(Instance::new(false)), Parent::new());
    let editor = SizedEditor::new(Arc::clone(&instance), "Closed");
    // A thread that has no name inherits that of the one that started it, as the window's does.
    let name_of = |task: &std::path::Path| std::fs::read(task.join("comm")).ok();
    let unnamed_threads = || {
        let tasks = std::fs::read_dir("/proc/self/task").unwrap().flatten();
        tasks.filter(|task| name_of(&task.path()) == name_of("/proc/thread-self".as_ref())).count()
    };
    let before = unnamed_threads();
    // Whether the library itself waits for the thread is a race, so it is tried often.
    for _ in 0..12 {
        let host = GuiContext::new(Arc::<Recorder>::default());
        let window = ParentWindowHandle::XlibWindow(parent.1.into());
        let opened = editor.spawn(Some(window), false, None, host, None).unwrap();
        opened.handle.show(&opened.window).unwrap();
        assert!(unnamed_threads() > before);
        drop(opened);
        assert_eq!(unnamed_threads(), before);
    }
}
