//! VST3: the entry point, and the objects that a host talks to.
//!
//! The wrapper hands each change of a parameter, of the latency or of the state to a thread that all
//! instances share. On Linux that thread races with the editor's opening and with an instance's removal, and
//! either race aborts the host. So the layer handles those changes itself, and leaves the wrapper the buses,
//! the list of parameters and saving.

mod controller;
pub mod entry;
mod events;
pub mod host;
pub mod layer;
mod parameters;
mod timer;
mod view;

/// Defines methods of `$interface` that forward to the wrapper.
macro_rules! pass_on {
    ($interface:ident: $($method:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        unsafe fn $method(&self, $($argument: $type),*) -> $result {
            // SAFETY: the host makes the same promises to the wrapper.
            unsafe { $interface::$method(&self.wrapper, $($argument),*) }
        }
    )*};
}
use pass_on;
