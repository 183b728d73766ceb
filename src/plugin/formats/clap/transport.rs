//! The project's time in a CLAP block. It is read here because the wrapper gets it wrong in a block that it
//! has cut into parts.

use clap_sys::events::*;
use clap_sys::fixedpoint::{CLAP_BEATTIME_FACTOR, CLAP_SECTIME_FACTOR};
use clap_sys::process::clap_process;

use crate::plugin::inbox::{HostEvent, Inbox};
use crate::plugin::transport::{Bars, Musical, Transport};

/// Queues the time at the block's start, and at each jump within it: a transport event, or the end of the
/// host's loop.
///
/// # Safety
/// `block` must be as a host gives it.
pub unsafe fn locate(block: &clap_process, rate: u32, inbox: &mut Inbox) {
    // SAFETY: its pointers are null or valid, and an event's header tells its type.
    unsafe {
        inbox.push(0, HostEvent::Locate(block.transport.as_ref().and_then(seconds)));
        if let Some((sample, seconds)) = block
            .transport
            .as_ref()
            .and_then(|transport| wrap(transport, rate))
            .filter(|&(sample, _)| sample < block.frames_count as usize)
        {
            inbox.push(sample, HostEvent::Locate(Some(seconds)));
        }
        let Some(&clap_input_events { size: Some(size), get: Some(get), .. }) = block.in_events.as_ref()
        else {
            return;
        };
        for event in (0..size(block.in_events)).map(|index| get(block.in_events, index)) {
            if let Some(header) = event.as_ref()
                && (header.space_id, header.type_) == (CLAP_CORE_EVENT_SPACE_ID, CLAP_EVENT_TRANSPORT)
            {
                inbox.push(header.time as usize, HostEvent::Locate(seconds(&*event.cast())));
            }
        }
    }
}

/// If a loop is active: the number of samples until it ends, and the time that it goes back to.
fn wrap(transport: &clap_event_transport, rate: u32) -> Option<(usize, f64)> {
    let needed =
        CLAP_TRANSPORT_IS_PLAYING | CLAP_TRANSPORT_IS_LOOP_ACTIVE | CLAP_TRANSPORT_HAS_SECONDS_TIMELINE;
    let [start, now, end] =
        [transport.loop_start_seconds, transport.song_pos_seconds, transport.loop_end_seconds]
            .map(|time| time as f64 / CLAP_SECTIME_FACTOR as f64);
    let left = ((end - now) * f64::from(rate)).round();
    (has(transport, needed) && start <= now && left >= 1.0).then_some((left as usize, start))
}

/// The transport as the editor shows it, if the host gives a position.
pub fn shown(transport: &clap_event_transport) -> Option<Transport> {
    let (seconds, quarters) = (position(transport)?, |beats: i64| beats as f64 / CLAP_BEATTIME_FACTOR as f64);
    let needed =
        CLAP_TRANSPORT_HAS_BEATS_TIMELINE | CLAP_TRANSPORT_HAS_TEMPO | CLAP_TRANSPORT_HAS_TIME_SIGNATURE;
    let moment = has(transport, needed).then_some(Musical {
        quarters: quarters(transport.song_pos_beats),
        bar_quarters: quarters(transport.bar_start),
        // Some hosts always leave the bar's number at 0.
        bars_before: Some(transport.bar_number).filter(|&number| number != 0),
        tempo: transport.tempo,
        signature: [transport.tsig_num, transport.tsig_denom].map(i32::from),
    });
    let bars = moment.and_then(|moment| Bars::of(moment, seconds));
    Some(Transport { seconds, is_playing: has(transport, CLAP_TRANSPORT_IS_PLAYING), bars })
}

/// The position in seconds, while the transport plays.
fn seconds(transport: &clap_event_transport) -> Option<f64> {
    position(transport).filter(|_| has(transport, CLAP_TRANSPORT_IS_PLAYING))
}

fn position(transport: &clap_event_transport) -> Option<f64> {
    if has(transport, CLAP_TRANSPORT_HAS_SECONDS_TIMELINE) {
        return Some(transport.song_pos_seconds as f64 / CLAP_SECTIME_FACTOR as f64);
    }
    has(transport, CLAP_TRANSPORT_HAS_BEATS_TIMELINE | CLAP_TRANSPORT_HAS_TEMPO)
        .then(|| transport.song_pos_beats as f64 / CLAP_BEATTIME_FACTOR as f64 * 60.0 / transport.tempo)
}

fn has(transport: &clap_event_transport, flags: clap_transport_flags) -> bool {
    transport.flags & flags == flags
}
