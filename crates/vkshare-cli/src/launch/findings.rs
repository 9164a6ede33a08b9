//! Learning whether the layer found anything, in any process of a run.

use std::{
    collections::BTreeSet,
    fs::File,
    io::{self, BufRead, BufReader},
    path::Path,
    process::Command,
};

use serde_json::Value;
use tempfile::TempPath;

use crate::error::{Context, Error, Exit, Result};

/// How many ids the verdict names.
const IDS_NAMED: usize = 5;

/// A private report file, which the program's children inherit through the environment.
pub struct Findings(TempPath);

impl Findings {
    pub fn collect_from(command: &mut Command) -> Result<Self> {
        let file = tempfile::Builder::new()
            .prefix("vkshare-findings-")
            .tempfile();
        let path = (file.context("cannot create a temporary file"))
            .map_err(|error| {
                error
                    .exit(Exit::NoLayer)
                    .mend("set TMPDIR or TEMP to a folder that you can write to")
            })?
            .into_temp_path();
        command.env("VKSHARE_REPORT", &path);
        Ok(Self(path))
    }

    /// Adds the findings to the user's `report`, and fails if there are any.
    pub fn judge(self, report: Option<&Path>) -> Result {
        let open = || File::open(&self.0).context("cannot read the findings");
        if let Some(report) = report {
            let mut findings = open()?;
            (File::options().create(true).append(true).open(report))
                .and_then(|mut file| io::copy(&mut findings, &mut file))
                .context(format_args!("cannot write the report {}", report.display()))?;
        }
        let ids = ids_in(BufReader::new(open()?)).context("cannot read the findings")?;
        if ids.is_empty() {
            return Ok(());
        }
        let mut named = ids
            .iter()
            .take(IDS_NAMED)
            .map(String::as_str)
            .collect::<Vec<_>>()
            .join(", ");
        if ids.len() > IDS_NAMED {
            named += &format!(" and {} more", ids.len() - IDS_NAMED);
        }
        Err(Error::new(format!("--deny: the layer found {named}"))
            .mend("mend the program, or mute an id with --allow")
            .exit(Exit::Findings))
    }
}

/// A line that a dying process left unfinished was a finding too.
fn ids_in(report: impl BufRead) -> io::Result<BTreeSet<String>> {
    let mut ids = BTreeSet::new();
    for line in report.split(b'\n') {
        let line = line?;
        if !line.trim_ascii().is_empty() {
            let finding: Value = serde_json::from_slice(&line).unwrap_or_default();
            ids.insert(
                finding["id"]
                    .as_str()
                    .unwrap_or("something that it could not finish writing")
                    .to_owned(),
            );
        }
    }
    Ok(ids)
}

#[test]
fn repeats_count_once_and_torn_lines_count() {
    let report = b"{\"id\":\"b\"}\n{\"id\":\"a\"}\r\n\n{\"id\":\"b\"}\n{\"id\":\"c";
    let ids = Vec::from_iter(ids_in(&report[..]).unwrap());
    assert_eq!(
        ids,
        ["a", "b", "something that it could not finish writing"]
    );
}
