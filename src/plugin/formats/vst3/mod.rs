//! VST3: the entry point, and the objects that a host talks to.
//!
//! The wrapper hands each change of a parameter, of the latency or of the state to a thread that all instances
//! share. On Linux that thread races the editor's opening and an instance's removal, and either aborts the host.
//! So the wrapper is told of none of them, and is left with the buses, the list of parameters and saving.

mod controller;
pub mod entry;
mod events;
pub mod host;
pub mod layer;
mod parameters;
mod timer;
mod view;

/// Methods of `$interface` that go to the wrapper as they are.
macro_rules! pass_on {
    ($interface:ident: $($method:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        unsafe fn $method(&self, $($argument: $type),*) -> $result {
            // SAFETY: the host makes the same promises to the wrapper.
            unsafe { $interface::$method(&self.wrapper, $($argument),*) }
        }
    )*};
}
use pass_on;
