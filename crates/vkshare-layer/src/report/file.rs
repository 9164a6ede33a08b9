//! The report file, which several processes may append to.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

pub(super) struct ReportFile(File);

impl ReportFile {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        File::options()
            .create(true)
            .append(true)
            .open(path)
            .map(Self)
    }

    /// One write in append mode, which the system keeps whole.
    pub(super) fn append(&self, line: &str) -> io::Result<()> {
        (&self.0).write_all(line.as_bytes())
    }
}
