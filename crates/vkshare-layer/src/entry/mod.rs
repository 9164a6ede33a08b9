//! The two doors, and the life of the instances and devices behind them.

mod device;
mod in_process;
mod instance;
mod layer;
mod lookup;

pub use in_process::{EntryError, entry, entry_over, entry_with};
