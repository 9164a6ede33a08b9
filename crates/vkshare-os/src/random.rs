//! Identifiers that no other process can guess or repeat.

use crate::Error;

/// 128 bits from the system's random source.
pub fn random_u128() -> Result<u128, Error> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|error| Error::system("getrandom", std::io::Error::other(error.to_string())))?;
    Ok(u128::from_le_bytes(bytes))
}
