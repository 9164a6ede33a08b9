//! Importing a handle or a name.

use std::os::windows::io::AsRawHandle;
use std::ptr::null;

use ash::vk;
use vkshare_layer::internal::{Inspection, Refusal, inspect_handle, inspect_name};
use vkshare_os::WideName;

use super::{OPAQUE_FENCE, OPAQUE_MEMORY, wide};
use crate::device::Context;
use crate::ticket::import_error;
use crate::{AnyTicket, Name, Result};

/// Where an import comes from. Windows never takes a handle over.
pub(crate) enum Source {
    Ticket(AnyTicket),
    Name(WideName),
}

impl Source {
    pub(crate) fn of_ticket(ticket: AnyTicket) -> Self {
        Self::Ticket(ticket)
    }

    pub(crate) fn of_name(name: &Name) -> Result<Self> {
        wide(name).map(Self::Name)
    }

    pub(crate) fn ticket(&self) -> Option<&AnyTicket> {
        match self {
            Self::Ticket(ticket) => Some(ticket),
            Self::Name(_) => None,
        }
    }

    pub(crate) fn into_ticket(self) -> Option<AnyTicket> {
        match self {
            Self::Ticket(ticket) => Some(ticket),
            Self::Name(_) => None,
        }
    }

    pub(crate) fn inspect(&self) -> Result<Inspection, Refusal> {
        match self {
            Self::Ticket(ticket) => inspect_handle(ticket.handle().as_raw_handle()),
            Self::Name(name) => inspect_name(name),
        }
    }

    /// A driver's own handle does not tell how many bytes it holds.
    pub(crate) fn capacity(&self) -> Option<u64> {
        None
    }

    /// The `handle` and `name` of an import structure.
    fn fields(&self) -> (vk::HANDLE, *const u16) {
        match self {
            Self::Ticket(ticket) => (ticket.handle().as_raw_handle() as vk::HANDLE, null()),
            Self::Name(name) => (0, name.as_ptr()),
        }
    }

    /// The memory types that suit the handle. An opaque one cannot be asked.
    pub(crate) fn memory_types(
        &self,
        context: &Context,
        handle_type: vk::ExternalMemoryHandleTypeFlags,
    ) -> Result<u32> {
        if handle_type == OPAQUE_MEMORY {
            return Ok(u32::MAX);
        }
        let (functions, mut answer) = (&context.functions.memory, Default::default());
        // SAFETY: only a ticket states another type, so there is an open handle.
        unsafe {
            functions.get_memory_win32_handle_properties(handle_type, self.fields().0, &mut answer)
        }
        .map_err(|result| import_error("vkGetMemoryWin32HandlePropertiesKHR", result))?;
        Ok(answer.memory_type_bits)
    }

    /// # Safety
    /// The arguments must be valid for an import. The same goes for the next two.
    pub(crate) unsafe fn import_memory(
        &self,
        context: &Context,
        info: vk::MemoryAllocateInfo<'_>,
        handle_type: vk::ExternalMemoryHandleTypeFlags,
    ) -> Result<vk::DeviceMemory> {
        let (handle, name) = self.fields();
        let mut import = vk::ImportMemoryWin32HandleInfoKHR {
            handle_type,
            handle,
            name,
            ..Default::default()
        };
        // SAFETY: the caller's promise, and `self` keeps handle and name valid.
        unsafe {
            context
                .device
                .allocate_memory(&info.push_next(&mut import), None)
        }
        .map_err(|result| import_error("vkAllocateMemory", result))
    }

    pub(crate) unsafe fn import_fence(&self, context: &Context, fence: vk::Fence) -> Result<()> {
        let ((handle, name), handle_type) = (self.fields(), OPAQUE_FENCE);
        let info = vk::ImportFenceWin32HandleInfoKHR {
            fence,
            handle_type,
            handle,
            name,
            ..Default::default()
        };
        // SAFETY: the caller's promise, and `self` keeps handle and name valid.
        unsafe { context.functions.fence.import_fence_win32_handle(&info) }
            .map_err(|result| import_error("vkImportFenceWin32HandleKHR", result))
    }

    pub(crate) unsafe fn import_semaphore(
        &self,
        context: &Context,
        semaphore: vk::Semaphore,
        handle_type: vk::ExternalSemaphoreHandleTypeFlags,
    ) -> Result<()> {
        let (handle, name) = self.fields();
        let info = vk::ImportSemaphoreWin32HandleInfoKHR {
            semaphore,
            handle_type,
            handle,
            name,
            ..Default::default()
        };
        // SAFETY: the caller's promise, and `self` keeps handle and name valid.
        unsafe {
            context
                .functions
                .semaphore
                .import_semaphore_win32_handle(&info)
        }
        .map_err(|result| import_error("vkImportSemaphoreWin32HandleKHR", result))
    }
}
