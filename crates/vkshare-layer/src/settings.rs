//! The `VKSHARE_*` variables, which are read at each `vkCreateInstance`.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use vkshare_rules::Finding;

const EMULATE: &str = "VKSHARE_EMULATE";
const STRICT: &str = "VKSHARE_STRICT";
const STDERR: &str = "VKSHARE_STDERR";
const ALLOW: &str = "VKSHARE_ALLOW";
pub(crate) const REPORT: &str = "VKSHARE_REPORT";

const MODES: &[(&str, Emulate)] = &[
    ("auto", Emulate::Auto),
    ("always", Emulate::Always),
    ("never", Emulate::Never),
];
const SWITCH: &[(&str, bool)] = &[
    ("0", false),
    ("1", true),
    ("false", false),
    ("true", true),
    ("off", false),
    ("on", true),
];

/// When sharing is emulated rather than left to the driver.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
#[non_exhaustive]
pub enum Emulate {
    /// Only for what the driver cannot share itself.
    #[default]
    Auto,
    /// For every opaque handle type, even where the driver has its own.
    Always,
    /// For nothing: the driver's own sharing is only checked.
    Never,
}

#[derive(Clone, Debug, Eq, PartialEq)]
pub(crate) struct Settings {
    pub(crate) emulate: Emulate,
    /// Behave like the least forgiving driver that the specification allows.
    pub(crate) strict: bool,
    pub(crate) stderr: bool,
    /// Ids that are not reported.
    pub(crate) allow: Vec<String>,
    /// A JSON Lines file to append to.
    pub(crate) report: Option<PathBuf>,
}

impl Settings {
    /// The settings, and a finding for each value that was ignored.
    pub(crate) fn from_env() -> (Self, Vec<Finding>) {
        Self::read(|name| std::env::var_os(name))
    }

    pub(crate) fn read(variable: impl Fn(&str) -> Option<OsString>) -> (Self, Vec<Finding>) {
        let value = |name| variable(name).filter(|value| !value.is_empty());
        let mut complaints = Vec::new();
        let settings = Self {
            emulate: choose(EMULATE, value(EMULATE), MODES, &mut complaints).unwrap_or_default(),
            strict: choose(STRICT, value(STRICT), SWITCH, &mut complaints).unwrap_or(false),
            stderr: choose(STDERR, value(STDERR), SWITCH, &mut complaints).unwrap_or(true),
            allow: ids(&value(ALLOW).unwrap_or_default(), &mut complaints),
            report: value(REPORT).map(PathBuf::from),
        };
        (settings, complaints)
    }
}

pub(crate) fn complaint(problem: String) -> Finding {
    Finding::warning(
        "vkshare-bad-setting",
        problem,
        "correct the variable or unset it",
    )
}

fn choose<T: Copy>(
    name: &str,
    value: Option<OsString>,
    choices: &[(&str, T)],
    complaints: &mut Vec<Finding>,
) -> Option<T> {
    let value = value?;
    // `set X=1 && program` leaves a space after the value.
    let text = value.to_string_lossy();
    let chosen = choices
        .iter()
        .find(|(word, _)| text.trim().eq_ignore_ascii_case(word));
    if chosen.is_none() {
        let accepted = Vec::from_iter(choices.iter().map(|(word, _)| *word)).join(", ");
        complaints.push(complaint(format!(
            "{name}={value:?} is ignored; it accepts {accepted}"
        )));
    }
    chosen.map(|(_, choice)| *choice)
}

fn ids(list: &OsStr, complaints: &mut Vec<Finding>) -> Vec<String> {
    let list = list.to_string_lossy();
    let ids = list.split(|c: char| c == ',' || c.is_whitespace());
    let (known, unknown): (Vec<_>, Vec<_>) = ids
        .filter(|id| !id.is_empty())
        .partition(|id| id.starts_with("VUID-") || id.starts_with("vkshare-"));
    complaints.extend(unknown.iter().map(|id| {
        complaint(format!(
            "{id:?} in {ALLOW} is ignored; it accepts whole ids as findings print them \
             (VUID-... or vkshare-...), separated by commas"
        ))
    }));
    known.into_iter().map(str::to_owned).collect()
}
