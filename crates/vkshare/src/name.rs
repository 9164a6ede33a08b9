//! Names under which objects are shared.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// A checked name. Whatever takes a name takes plain text too, and checks it the same way.
///
/// A name is any text of 1 to 255 UTF-16 units without NUL or backslash, and may follow `Local\`
/// or `Global\`. Letter case counts. On Windows it is the kernel object's name, so programs that
/// do not use this crate can open it. On Linux it is private to the user. `Local\camera` and
/// `camera` are one name on both.
///
/// ```
/// use vkshare::Name;
///
/// assert_eq!(Name::new(r"Local\カメラ")?.as_str(), r"Local\カメラ");
/// assert!(Name::new(r"..\camera").is_err());
/// # Ok::<(), vkshare::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Name(String);

impl Name {
    const MAX_UNITS: usize = 255;

    /// Checks `text`, and fails with [`Error::InvalidName`].
    pub fn new(text: &str) -> Result<Self> {
        let leaf = (text.strip_prefix("Local\\"))
            .or_else(|| text.strip_prefix("Global\\"))
            .unwrap_or(text);
        let reason = if leaf.is_empty() {
            "it is empty"
        } else if leaf.encode_utf16().nth(Self::MAX_UNITS).is_some() {
            "it is longer than 255 UTF-16 units"
        } else if leaf.contains('\0') {
            "it contains NUL"
        } else if leaf.contains('\\') {
            "a backslash may only follow a leading Local or Global"
        } else {
            return Ok(Self(text.to_owned()));
        };
        let name = text.chars().take(64).collect();
        Err(Error::InvalidName { name, reason })
    }

    /// The text as it was given.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The same text for all spellings of one name.
    pub(crate) fn key(&self) -> &str {
        self.0.strip_prefix("Local\\").unwrap_or(&self.0)
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Name {}

impl AsRef<str> for Name {
    fn as_ref(&self) -> &str {
        &self.0
    }
}

impl FromStr for Name {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::new(text)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_script_and_punctuation_is_a_name() {
        for text in ["a", "../x", "a b\n", "🎥", r"Global\x", &"é".repeat(255)] {
            assert_eq!(Name::new(text).unwrap().as_str(), text);
        }
        assert_eq!(Name::new(r"Local\x").unwrap(), Name::new("x").unwrap());
        assert_ne!(Name::new(r"Global\x").unwrap(), Name::new("x").unwrap());
    }

    #[test]
    fn a_refusal_names_the_cause() {
        for (text, cause) in [
            ("", "empty"),
            (r"Local\", "empty"),
            ("a\0b", "NUL"),
            (r"a\b", "backslash"),
            (r"Local\Global\b", "backslash"),
            (&"🎥".repeat(128), "longer"),
        ] {
            let message = Name::new(text).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
