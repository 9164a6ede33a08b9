//! Writing frames as PNG files that are whole or absent.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};
use tempfile::NamedTempFile;
use vkshare::FrameFormat;

use crate::error::{Context, Error, Exit, Result};
use crate::output;

const PLACEHOLDER: &str = "{n}";

pub struct PngOutput {
    path: PathBuf,
    is_only_frame: bool,
}

impl PngOutput {
    /// Fails now, rather than after a wait for the sender, if the file cannot be made.
    pub fn new(path: PathBuf, is_only_frame: bool) -> Result<Self> {
        let check = || {
            if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
                return Err(Error::new("it is a folder").mend("add a file name"));
            }
            if let Some(file) = file_behind(&path)? {
                draft_beside(&file).map_err(|error| {
                    error.mend("choose a folder that exists and can be written")
                })?;
            }
            Ok(())
        };
        check()
            .map_err(|error| error.exit(Exit::BadInput))
            .context(cannot_write(&path))?;
        Ok(Self {
            path,
            is_only_frame,
        })
    }

    /// Whether each frame gets a file of its own.
    pub fn is_numbered(path: &Path) -> bool {
        path.file_name()
            .and_then(|name| name.to_str())
            .is_some_and(|name| name.contains(PLACEHOLDER))
    }

    pub fn write(&self, number: u64, format: FrameFormat, pixels: &[u8]) -> Result {
        let compression = if self.is_only_frame {
            CompressionType::Default
        } else {
            CompressionType::Fast
        };
        let mut bytes = Vec::new();
        PngEncoder::new_with_quality(&mut bytes, compression, FilterType::Adaptive).write_image(
            pixels,
            format.width,
            format.height,
            ExtendedColorType::Rgba8,
        )?;
        let path = match self.path.file_name().and_then(|name| name.to_str()) {
            Some(name) => self
                .path
                .with_file_name(name.replace(PLACEHOLDER, &format!("{number:06}"))),
            None => self.path.clone(),
        };
        replace(&path, &bytes).context(cannot_write(&path))
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// Such as `/dev/stdout` or a named pipe, which must not be replaced by a file.
fn is_device(path: &Path) -> bool {
    path.metadata()
        .is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// The file to replace, or `None` for a device. A link stays, and what it points to is replaced.
fn file_behind(path: &Path) -> Result<Option<PathBuf>> {
    if is_device(path) {
        return Ok(None);
    }
    if !path.is_symlink() {
        return Ok(Some(path.to_owned()));
    }
    path.canonicalize().map(Some).map_err(|error| {
        Error::new(format!("it is a link that cannot be followed: {error}"))
            .mend("name the file itself, or mend the link")
    })
}

fn replace(path: &Path, bytes: &[u8]) -> Result {
    let Some(path) = file_behind(path)? else {
        return File::options()
            .write(true)
            .open(path)?
            .write_all(bytes)
            .map_err(output::write_failure);
    };
    let mut draft = draft_beside(&path)?;
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(path).map_err(|failure| failure.error)?;
    Ok(())
}

fn draft_beside(path: &Path) -> Result<NamedTempFile> {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    // Made by hand, so that it has the usual permissions and not a temporary file's.
    Ok(tempfile::Builder::new()
        .prefix(".vkshare-")
        .make_in(folder, |path| File::create_new(path))?)
}
