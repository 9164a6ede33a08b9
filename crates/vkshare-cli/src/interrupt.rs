//! Ending cleanly on Ctrl-C.

use std::sync::{
    Arc, LazyLock,
    atomic::{AtomicBool, Ordering},
};

use signal_hook::{
    consts::{SIGINT, SIGTERM},
    flag,
};

use crate::error::{Context, Error, Exit, Result};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on, Ctrl-C and `SIGTERM` only set a flag. A second one ends the process at once.
///
/// The caller must look at the flag often, so it must not block for long. Call this once.
pub fn catch() -> Result {
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(
            signal,
            Exit::Interrupted as i32,
            Arc::clone(&REQUESTED),
        )
        .and_then(|_| flag::register(signal, Arc::clone(&REQUESTED)))
        .context("cannot handle Ctrl-C")?;
    }
    Ok(())
}

pub fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

/// Fails, with no message, once the user has asked the command to end.
pub fn check() -> Result {
    if requested() {
        Err(Error::silent(Exit::Interrupted))
    } else {
        Ok(())
    }
}
