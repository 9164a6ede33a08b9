//! Getting the layer in front of the Vulkan loader: for good, or for one program.

mod files;
mod installation;
#[cfg_attr(unix, path = "linux.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod os;

use std::env;

#[cfg(windows)]
pub use self::os::watch_over;
pub use self::{
    files::library,
    installation::{Installation, Scope, State},
    os::{Loan, caveat, tidy_up},
};

pub const NAME: &str = "VK_LAYER_VKSHARE_external";
/// The manifest's `enable_environment`.
pub const ENABLE: &str = "VKSHARE_LAYER";
/// The manifest's `disable_environment`.
pub const DISABLE: &str = "VKSHARE_LAYER_DISABLE";

/// Whether this environment switches a registered layer on.
pub fn is_enabled() -> bool {
    env::var_os(ENABLE).is_some_and(|value| value == "1") && env::var_os(DISABLE).is_none()
}

/// Whether the system's loader finds the layer. `None` if there is no loader.
pub fn is_listed_by_loader() -> Option<bool> {
    // SAFETY: this loads the system's Vulkan loader, which outlives the one call made to it.
    let layers = unsafe {
        ash::Entry::load()
            .ok()?
            .enumerate_instance_layer_properties()
    }
    .ok()?;
    Some(layers.iter().any(|layer| {
        layer
            .layer_name_as_c_str()
            .is_ok_and(|name| name.to_bytes() == NAME.as_bytes())
    }))
}
