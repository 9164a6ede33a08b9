//! The peer's side: finding the function to run, and running it.
//!
//! A peer is the same executable, so a function lies at the same distance from a static
//! in both processes, wherever each was loaded.

use std::{env, panic, process};

use super::link::Link;
use super::output::take_findings;
use crate::os;

pub(super) const ROLE_VARIABLE: &str = "VKSHARE_TEST_ROLE";
const FAILED: i32 = 101;
const ORPHANED: i32 = 102;

/// A static has one address, where a function may have several.
static ANCHOR: u8 = 0;

pub(super) enum Role {
    Talks(fn(&mut Link)),
    Silent(fn()),
}

impl Role {
    pub(super) fn encode(&self) -> String {
        let (tag, address) = match *self {
            Self::Talks(role) => ("talks", role as usize),
            Self::Silent(role) => ("silent", role as usize),
        };
        format!("{tag} {}", address.wrapping_sub(anchor()))
    }

    fn decode(text: &str) -> Option<Self> {
        let (tag, distance) = text.split_once(' ')?;
        let address = anchor().wrapping_add(distance.parse().ok()?);
        // SAFETY: `encode` wrote the text in another run of this executable, from a function of
        // the type that the tag names.
        unsafe {
            Some(match tag {
                "talks" => Self::Talks(std::mem::transmute::<usize, fn(&mut Link)>(address)),
                _ => Self::Silent(std::mem::transmute::<usize, fn()>(address)),
            })
        }
    }
}

fn anchor() -> usize {
    (&raw const ANCHOR).addr()
}

/// In a peer, plays its role and exits. Anywhere else, returns at once.
///
/// A binary with its own `main` calls this first. A test binary uses [`crate::enable_peers!`].
pub fn serve_if_peer() {
    let Ok(role) = env::var(ROLE_VARIABLE) else {
        return;
    };
    let role = Role::decode(&role).expect("a role");
    // Unwinding would wait for queues and threads that a failed test may have left blocked.
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        report(info);
        super::peer::dump_logs();
        os::exit_now(FAILED);
    }));
    let (inbox, outbox) = os::connect_to_parent().expect("a link to the parent");
    let mut parent = Link::new(inbox, outbox, exit_as_orphan);
    match role {
        Role::Talks(role) => role(&mut parent),
        Role::Silent(role) => role(),
    }
    if env::var_os(super::output::ALLOW_VARIABLE).is_none() {
        let findings = take_findings();
        assert!(findings.is_empty(), "unexpected findings: {findings:#?}");
    }
    process::exit(0);
}

fn exit_as_orphan() {
    if let Some(log) = env::var_os(super::output::LOG_VARIABLE) {
        let _ = std::fs::remove_file(log);
    }
    os::exit_now(ORPHANED);
}
