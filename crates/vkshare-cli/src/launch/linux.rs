//! On Linux, signals are what must get through.

use std::{
    os::unix::process::{CommandExt, ExitStatusExt},
    process::{Command, ExitStatus},
};

use rustix::process::{Pid, Signal, kill_process};
use signal_hook::{
    consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM},
    iterator::{SignalsInfo, exfiltrator::WithRawSiginfo},
};

use super::cannot_start;
use crate::{
    error::{Context, Result},
    layer::Loan,
};

/// Replaces this process with the program. Returns only if that fails.
pub fn become_program(mut command: Command, _loan: Loan) -> Result {
    let cause = command.exec();
    Err(cannot_start(&command, cause))
}

/// Runs the program to its end, passing on the signals that ask it to end.
pub fn wait_for(mut command: Command, _loan: Loan) -> Result<ExitStatus> {
    let mut signals = SignalsInfo::<WithRawSiginfo>::new([SIGCHLD, SIGINT, SIGQUIT, SIGTERM])
        .context("cannot handle signals")?;
    let mut child = command
        .spawn()
        .map_err(|cause| cannot_start(&command, cause))?;
    // Only now, so that under `nohup` the program inherits it ignored.
    signals
        .add_signal(SIGHUP)
        .context("cannot handle signals")?;
    loop {
        if let Some(status) = child.try_wait().context("cannot wait for the program")? {
            return Ok(status);
        }
        // A positive code means the kernel sent it: a terminal's Ctrl-C reaches the program itself.
        for info in signals
            .wait()
            .filter(|info| info.si_signo != SIGCHLD && info.si_code <= 0)
        {
            if let Some(signal) = Signal::from_named_raw(info.si_signo) {
                let _ = kill_process(Pid::from_child(&child), signal);
            }
        }
    }
}

/// Exits with the program's code, or with a shell's code for the signal that ended it.
pub fn end_like(status: ExitStatus) -> ! {
    std::process::exit(
        status
            .code()
            .or(status.signal().map(|signal| 128 + signal))
            .unwrap_or(1),
    )
}
