//! Running the command, and looking at how it ended.

use std::process::{Command, Stdio};

/// The command under test, with these arguments and no input.
pub fn vkshare(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_vkshare"));
    command.args(args).stdin(Stdio::null());
    command
}

/// How a command ended.
#[derive(Debug)]
pub struct Ending {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub fn finish(command: &mut Command) -> Ending {
    let output = command.output().unwrap();
    Ending {
        code: output.status.code(),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

impl Ending {
    /// Checks that it succeeded with nothing on standard error, and returns its output.
    #[track_caller]
    pub fn succeeded(self) -> String {
        assert!(self.code == Some(0) && self.stderr.is_empty(), "{self:#?}");
        self.stdout
    }

    /// Checks that it exited with `code` and one line on standard error that has all of `words`.
    #[track_caller]
    pub fn refused(&self, code: i32, words: &[&str]) {
        assert_eq!(self.code, Some(code), "{self:#?}");
        assert!(
            self.stderr.starts_with("vkshare: ") && self.stderr.lines().count() == 1,
            "{self:#?}"
        );
        for word in words {
            assert!(self.stderr.contains(word), "no {word:?} in {self:#?}");
        }
    }
}
