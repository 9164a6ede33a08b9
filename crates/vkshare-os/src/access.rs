//! What the holder of a handle may do.

/// What the holder of a handle may do with a segment. Ordered by power.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub enum Access {
    /// See the contents, and wait on them.
    Read,
    /// Change the contents too.
    ReadWrite,
}
