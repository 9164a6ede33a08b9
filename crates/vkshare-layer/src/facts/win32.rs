//! The three structures with a Win32 export's security, rights and name.

use std::ffi::c_void;

use ash::vk;
use vkshare_rules::Class;

use crate::chain::Chain;

/// `SECURITY_ATTRIBUTES`, which `ash` leaves opaque.
#[repr(C)]
pub(crate) struct Attributes {
    pub(crate) length: u32,
    pub(crate) descriptor: *mut c_void,
    pub(crate) inherit: i32,
}

/// The fields as the program gave them. Neither pointer has been checked.
pub(crate) struct ExportOptions {
    pub(crate) attributes: *const Attributes,
    pub(crate) access: u32,
    pub(crate) name: vk::LPCWSTR,
}

impl ExportOptions {
    pub(crate) fn find(class: Class, chain: Chain<'_>) -> Option<Self> {
        macro_rules! read {
            ($Info:ident) => {
                chain.find::<vk::$Info<'_>>().map(|info| Self {
                    attributes: info.p_attributes.cast(),
                    access: info.dw_access,
                    name: info.name,
                })
            };
        }
        match class {
            Class::Memory => read!(ExportMemoryWin32HandleInfoKHR),
            Class::Fence => read!(ExportFenceWin32HandleInfoKHR),
            Class::Semaphore => read!(ExportSemaphoreWin32HandleInfoKHR),
        }
    }
}
