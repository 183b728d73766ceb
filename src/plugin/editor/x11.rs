//! Workarounds for the windowing library on X11, made over a separate connection to the server.
//!
//! **Keys.** A click gives the editor's window the focus, and the library passes no key on. So the same presses are read here, and
//! each that the editor does not use is sent to the host's window.
//!
//! **The focus.** The window manager tells the host of that click too. A host such as Ardour then takes the
//! focus back, and treats what is typed as its shortcuts. So the focus is held for a moment after a click.
//!
//! **The first frame.** The library draws when the server answers its `PresentNotifyMSC` request, and has
//! only one of those pending at a time. It listens for answers only once the window is mapped, but may ask
//! sooner: 16 ms after the window is made, which on a busy machine is before the host's thread has shown it.
//! That answer is lost, so the window stays blank for good. An answer goes to every listener, so the same
//! request is repeated from here until a frame has been drawn.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use egui::{Key, Modifiers, PointerState};
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use x11rb::CURRENT_TIME;
use x11rb::connection::Connection;
use x11rb::errors::ReplyError;
use x11rb::protocol::Event;
use x11rb::protocol::present::ConnectionExt as _;
use x11rb::protocol::xproto::{
    ChangeWindowAttributesAux, ConnectionExt as _, EventMask, InputFocus, KEY_PRESS_EVENT, KeyButMask,
    KeyPressEvent, Keycode, Window,
};
use x11rb::rust_connection::RustConnection;

use super::shortcuts::KeysInUse;

/// The serial number of the library's first request, which the repeats must have too.
const FIRST_SERIAL: u32 = 0;
const ASKING_INTERVAL: Duration = Duration::from_millis(100);
const FOCUS_HELD_SECONDS: f32 = 0.5;
/// The keysyms of the editor's keys that are not letters or digits.
const NAMED_KEYS: [(u32, Key); 12] = [
    (0xff08, Key::Backspace),
    (0xff09, Key::Tab),
    (0xff0d, Key::Enter),
    (0xff1b, Key::Escape),
    (0xff50, Key::Home),
    (0xff51, Key::ArrowLeft),
    (0xff52, Key::ArrowUp),
    (0xff53, Key::ArrowRight),
    (0xff54, Key::ArrowDown),
    (0xff55, Key::PageUp),
    (0xff56, Key::PageDown),
    (0xffff, Key::Delete),
];

pub struct Workarounds {
    x11: Arc<RustConnection>,
    window: Window,
    /// The thread that asks for the first frame. It ends when its sender is dropped.
    asker: Option<(Sender<()>, JoinHandle<()>)>,
    /// The keys that are down as far as the host knows.
    passed_on: BTreeSet<Keycode>,
}

impl Workarounds {
    pub fn of(window: &impl HasWindowHandle) -> Option<Self> {
        let window = match window.window_handle().ok()?.as_raw() {
            RawWindowHandle::Xlib(handle) => handle.window as Window,
            RawWindowHandle::Xcb(handle) => handle.window.get(),
            _ => return None,
        };
        let x11 = Arc::new(x11rb::connect(None).ok()?.0);
        let keys = ChangeWindowAttributesAux::new().event_mask(EventMask::KEY_PRESS | EventMask::KEY_RELEASE);
        x11.change_window_attributes(window, &keys).ok()?.check().ok()?;
        let (connection, (sender, receiver)) = (Arc::clone(&x11), channel());
        let ask = move || {
            while receiver.recv_timeout(ASKING_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                // A server without the extension leaves the library to a timer.
                _ = connection.present_notify_msc(window, FIRST_SERIAL, 0, 0, 0).map(|asked| asked.check());
            }
        };
        let asker =
            thread::Builder::new().name("unbraid-x11".into()).spawn(ask).ok().map(|thread| (sender, thread));
        Some(Self { x11, window, asker, passed_on: BTreeSet::new() })
    }

    /// Forwards to the host the key events since the last frame, except for those that were `in_use`.
    pub fn begin_frame(&mut self, in_use: &KeysInUse) {
        self.stop_asking();
        while let Ok(Some(event)) = self.x11.poll_for_event() {
            if let Event::KeyPress(key) | Event::KeyRelease(key) = event {
                // A window that has gone takes no keys.
                _ = self.pass_on(key, in_use);
            }
        }
    }

    pub fn hold_focus(&self, pointer: &PointerState) {
        if pointer.any_down() || pointer.has_pointer() && pointer.time_since_last_click() < FOCUS_HELD_SECONDS
        {
            // It fails harmlessly if the window is hidden.
            _ = self
                .x11
                .set_input_focus(InputFocus::PARENT, self.window, CURRENT_TIME)
                .map(|asked| asked.check());
        }
    }

    fn pass_on(&mut self, event: KeyPressEvent, in_use: &KeysInUse) -> Result<(), ReplyError> {
        let is_press = event.response_type & 0x7f == KEY_PRESS_EVENT;
        let is_hosts = match is_press {
            true => !in_use.is_typing && !self.is_used(&event, in_use)?,
            false => self.passed_on.remove(&event.detail),
        };
        if is_hosts {
            self.passed_on.extend(is_press.then_some(event.detail));
            let parent = self.x11.query_tree(self.window)?.reply()?.parent;
            let mask = if is_press { EventMask::KEY_PRESS } else { EventMask::KEY_RELEASE };
            // It goes up from the parent to the first window that listens for keys.
            self.x11.send_event(true, parent, mask, KeyPressEvent { event: parent, ..event })?.check()?;
        }
        Ok(())
    }

    fn is_used(&self, event: &KeyPressEvent, in_use: &KeysInUse) -> Result<bool, ReplyError> {
        let keysym =
            self.x11.get_keyboard_mapping(event.detail, 1)?.reply()?.keysyms.first().copied().unwrap_or(0);
        let named = NAMED_KEYS.iter().find(|(listed, _)| *listed == keysym).map(|&(_, key)| key);
        let key = named.or_else(|| Key::from_name(&char::from_u32(keysym)?.to_string()));
        let is_held = |mask: KeyButMask| event.state.contains(mask);
        let ctrl = is_held(KeyButMask::CONTROL);
        let modifiers = Modifiers {
            alt: is_held(KeyButMask::MOD1),
            ctrl,
            shift: is_held(KeyButMask::SHIFT),
            mac_cmd: false,
            command: ctrl,
        };
        Ok(in_use.keys(modifiers).any(|used| Some(used) == key))
    }

    fn stop_asking(&mut self) {
        if let Some((sender, thread)) = self.asker.take() {
            drop(sender);
            drop(thread.join());
        }
    }
}

impl Drop for Workarounds {
    fn drop(&mut self) {
        self.stop_asking();
    }
}
