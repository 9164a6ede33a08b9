//! Options that mean the same in every command that takes them. Use `#[command(flatten)]`.

#[derive(clap::Args)]
pub struct Json {
    /// Print one JSON document instead of text
    #[arg(long)]
    pub json: bool,
}

#[derive(clap::Args)]
pub struct DeviceChoice {
    /// The device to use: its index, part of its name, or its UUID
    #[arg(long, value_name = "DEVICE")]
    pub device: Option<String>,
}

impl DeviceChoice {
    pub fn options(&self) -> vkshare::DeviceOptions {
        (self.device.iter()).fold(
            vkshare::DeviceOptions::new(),
            vkshare::DeviceOptions::select,
        )
    }

    pub fn open(&self) -> crate::error::Result<vkshare::Device> {
        Ok(vkshare::Device::open(&self.options())?)
    }
}
