//! Frames from PNG and JPEG files. The content tells the format; the extension plays no part.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageError, ImageReader, Limits, RgbaImage};
use vkshare::FrameFormat;

use super::Source;
use crate::error::{Context, Error, Result};

/// As many as 16384x8192.
const MAX_PIXELS: u64 = 1 << 27;
/// Room for the largest image at 16 bits a channel.
const MAX_BYTES: u64 = 9 * MAX_PIXELS;

pub struct Pictures {
    paths: Vec<PathBuf>,
    repeat: bool,
    /// How many have been shown.
    position: usize,
    current: RgbaImage,
}

impl Pictures {
    /// Looks at every header now, so that a bad file does not end the stream halfway.
    pub fn new(paths: Vec<PathBuf>, repeat: bool) -> Result<Self> {
        // A pipe can be read only once.
        for path in paths
            .iter()
            .skip(1)
            .filter(|path| path.is_file() || path.is_dir() || !path.exists())
        {
            open(path)
                .and_then(|file| read_header(file).map(drop))
                .context(path.display())?;
        }
        let current = paths
            .first()
            .map_or_else(|| Ok(RgbaImage::default()), |path| load(path))?;
        Ok(Self {
            paths,
            repeat,
            position: 0,
            current,
        })
    }
}

impl Source for Pictures {
    fn format(&self) -> FrameFormat {
        FrameFormat::rgba8(self.current.width(), self.current.height())
    }

    fn advance(&mut self) -> Result<bool> {
        let count = self.paths.len();
        if self.position >= count && !self.repeat {
            return Ok(false);
        }
        if self.position > 0 && count > 1 {
            self.current = load(&self.paths[self.position % count])?;
        }
        self.position += 1;
        Ok(true)
    }

    fn pixels(&self) -> &[u8] {
        &self.current
    }
}

fn load(path: &Path) -> Result<RgbaImage> {
    let load = || {
        let mut file = open(path)?;
        if path.is_file() {
            return decode(file);
        }
        image::guess_format(file.fill_buf().map_err(Error::bad_input)?).map_err(explain)?;
        let mut bytes = Vec::new();
        file.take(MAX_BYTES)
            .read_to_end(&mut bytes)
            .map_err(Error::bad_input)?;
        decode(Cursor::new(bytes))
    };
    load().context(path.display())
}

fn open(path: &Path) -> Result<BufReader<File>> {
    if path.is_dir() {
        return Err(Error::bad_input("it is a folder").mend("name the images in it"));
    }
    let file = File::open(path).map_err(|error| Error::bad_input(error).mend("check the path"))?;
    if file.metadata()?.len() > MAX_BYTES {
        return Err(too_large("the file"));
    }
    Ok(BufReader::new(file))
}

fn read_header(input: impl BufRead + Seek + 'static) -> Result<impl ImageDecoder> {
    let mut reader = ImageReader::new(input)
        .with_guessed_format()
        .map_err(Error::bad_input)?;
    let mut limits = Limits::no_limits();
    limits.max_alloc = Some(MAX_BYTES);
    reader.limits(limits);
    let decoder = reader.into_decoder().map_err(explain)?;
    let (width, height) = decoder.dimensions();
    if u64::from(width) * u64::from(height) > MAX_PIXELS {
        return Err(too_large(&format!("{width}x{height}")));
    }
    Ok(decoder)
}

fn decode(input: impl BufRead + Seek + 'static) -> Result<RgbaImage> {
    let mut decoder = read_header(input)?;
    // Viewers show a picture whose EXIF data is damaged, so we do too.
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let mut picture = DynamicImage::from_decoder(decoder).map_err(explain)?;
    picture.apply_orientation(orientation);
    Ok(picture.into_rgba8())
}

fn too_large(what: &str) -> Error {
    Error::bad_input(format!("{what} is beyond the limit of {MAX_PIXELS} pixels"))
        .mend("scale it down")
}

fn explain(error: ImageError) -> Error {
    use image::error::UnsupportedErrorKind::Format;
    match error {
        ImageError::Limits(_) => too_large("the image"),
        ImageError::Unsupported(error) if matches!(error.kind(), Format(_)) => {
            Error::bad_input("it is neither PNG nor JPEG").mend("convert it, or pipe it to --raw")
        }
        other => Error::bad_input(format!(
            "it cannot be decoded ({})",
            other.to_string().trim()
        ))
        .mend("check that the file is whole"),
    }
}
