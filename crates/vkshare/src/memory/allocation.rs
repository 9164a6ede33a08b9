//! What another API must know about a memory handle.

use ash::vk;
use vkshare_rules::Api;

use crate::{Error, Result, platform};

/// What a memory handle refers to.
///
/// ```
/// use vkshare::{Allocation, MemoryHandleType};
///
/// let texture = Allocation::new(0).handle_type(MemoryHandleType::D3D11Texture).dedicated(true);
/// ```
#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
#[non_exhaustive]
pub enum MemoryHandleType {
    /// `OPAQUE_WIN32` or `OPAQUE_FD`, which Vulkan, OpenGL and CUDA all take.
    #[default]
    Opaque,
    /// An NT handle to a Direct3D 10 or 11 texture. The driver must have this type itself.
    D3D11Texture,
    /// An NT handle to a Direct3D 12 heap. The driver must have this type itself.
    D3D12Heap,
    /// An NT handle to a committed Direct3D 12 resource. The driver must have this type itself.
    D3D12Resource,
}

impl MemoryHandleType {
    pub(crate) fn flag(self) -> Result<vk::ExternalMemoryHandleTypeFlags> {
        type Flags = vk::ExternalMemoryHandleTypeFlags;
        match self {
            Self::Opaque => Ok(platform::OPAQUE_MEMORY),
            _ if platform::API != Api::Win32 => Err(Error::Unsupported(format!(
                "{self:?} handles exist only on Windows"
            ))),
            Self::D3D11Texture => Ok(Flags::D3D11_TEXTURE),
            Self::D3D12Heap => Ok(Flags::D3D12_HEAP),
            Self::D3D12Resource => Ok(Flags::D3D12_RESOURCE),
        }
    }

    /// Whether the handle knows its own size, so that Vulkan ignores the stated one.
    pub(crate) fn implies_size(self) -> bool {
        matches!(self, Self::D3D11Texture | Self::D3D12Resource)
    }
}

/// The memory behind a handle: what OpenGL and CUDA ask for when they import one, and what this
/// crate asks for in [`Ticket::foreign`](crate::Ticket#foreign-handles).
///
/// ```
/// # use vkshare::{Allocation, Device, Export, MemoryHandleType};
/// # let device = Device::new()?;
/// let buffer = device.create_shared_buffer(1000, Default::default(), &Export::new())?;
/// assert!(buffer.allocation().size >= 1000);
///
/// // What other Vulkan code says that it exported:
/// let foreign = Allocation::new(4096)
///     .handle_type(MemoryHandleType::Opaque)
///     .memory_type(0)
///     .dedicated(true);
/// # Ok::<(), vkshare::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
#[non_exhaustive]
pub struct Allocation {
    /// The size of the whole allocation in bytes, which may exceed its buffer's or image's.
    /// Direct3D textures and resources know their own, and ignore it.
    pub size: u64,
    /// Whether it is dedicated to its buffer or image.
    pub dedicated: bool,
    /// The index of its Vulkan memory type. `None` leaves the choice to the importer, for
    /// memory that did not come from Vulkan.
    pub memory_type: Option<u32>,
    /// The type of its handle.
    pub handle_type: MemoryHandleType,
}

impl Allocation {
    /// `size` bytes behind an opaque handle, not dedicated, of no stated memory type.
    pub fn new(size: u64) -> Self {
        Self {
            size,
            dedicated: false,
            memory_type: None,
            handle_type: MemoryHandleType::Opaque,
        }
    }

    /// Sets [`dedicated`](#structfield.dedicated).
    #[must_use]
    pub fn dedicated(self, dedicated: bool) -> Self {
        Self { dedicated, ..self }
    }

    /// Sets [`memory_type`](#structfield.memory_type).
    #[must_use]
    pub fn memory_type(self, index: u32) -> Self {
        let memory_type = Some(index);
        Self {
            memory_type,
            ..self
        }
    }

    /// Sets [`handle_type`](#structfield.handle_type).
    #[must_use]
    pub fn handle_type(self, handle_type: MemoryHandleType) -> Self {
        Self {
            handle_type,
            ..self
        }
    }
}
