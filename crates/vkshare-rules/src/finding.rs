//! What a rule says when it is broken.

/// How bad a [`Finding`] is.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Severity {
    /// Allowed by the specification, but probably a mistake.
    Warning,
    /// Invalid usage, or a call that could not be carried out.
    Error,
}

/// One broken rule.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub struct Finding {
    /// The full VUID, or a `vkshare-…` id for what the specification has no rule about.
    pub id: &'static str,
    /// How bad it is.
    pub severity: Severity,
    /// What is wrong, with the values on both sides.
    pub problem: String,
    /// What to do about it.
    pub remedy: &'static str,
}
