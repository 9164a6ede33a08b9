//! Shared memory, and the buffers and images on it.

mod allocation;
mod backing;
mod buffer;
pub(crate) mod format;
mod image;
mod image_desc;
mod plain;

pub use allocation::{Allocation, MemoryHandleType};
pub use buffer::{Buffer, BufferDesc};
pub(crate) use buffer::{TRANSFER, create_buffer};
pub use image::Image;
pub use image_desc::ImageDesc;
pub use plain::{Memory, MemoryDesc};
