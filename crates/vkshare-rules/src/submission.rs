//! The Direct3D structures that extend a queue submission.

use ash::vk::ExternalMemoryHandleTypeFlags as MemoryTypes;

use crate::{Class, Finding};

rules! {
    /// There is one D3D12 fence value for each semaphore of the submission.
    Error VALUE_COUNT:
        "give one value for each semaphore; those of other semaphores are ignored",
    [
        "VUID-VkD3D12FenceSubmitInfoKHR-waitSemaphoreValuesCount-00079",
        "VUID-VkD3D12FenceSubmitInfoKHR-signalSemaphoreValuesCount-00080",
    ];
    /// Keyed-mutex memory was imported from a D3D11 texture.
    Error KEYED_MUTEX_MEMORY:
        "use a keyed mutex only on memory imported as D3D11_TEXTURE or D3D11_TEXTURE_KMT",
    [
        "VUID-VkWin32KeyedMutexAcquireReleaseInfoKHR-pAcquireSyncs-00081",
    ];
    /// Keyed-mutex memory belongs to the queue's device.
    Error COMMON_PARENT:
        "import the texture on the device that this queue belongs to",
    ["VUID-VkWin32KeyedMutexAcquireReleaseInfoKHR-commonparent"];
}

/// Checks the count of `values` in `member` of `VkD3D12FenceSubmitInfoKHR`.
pub fn d3d12_values(member: &str, values: u32, semaphores: u32) -> Option<Finding> {
    VALUE_COUNT.check(
        &format!("VkD3D12FenceSubmitInfoKHR-{member}"),
        values == semaphores,
        || format!("{member} is {values}, and the submission has {semaphores} such semaphore(s)"),
    )
}

/// Checks memory in `member` that was imported as `import_type`, or not at all if that is 0.
pub fn keyed_mutex_memory(member: &str, import_type: u32) -> Option<Finding> {
    let textures = MemoryTypes::D3D11_TEXTURE | MemoryTypes::D3D11_TEXTURE_KMT;
    (import_type & textures.as_raw() == 0).then(|| {
        KEYED_MUTEX_MEMORY.broken(match import_type {
            0 => format!("{member} holds memory that was not imported"),
            _ => format!(
                "{member} holds memory imported as {}",
                Class::Memory.spell(import_type)
            ),
        })
    })
}

/// `member` holds memory of another device.
pub fn foreign_keyed_mutex(member: &str) -> Finding {
    COMMON_PARENT.broken(format!("{member} holds memory of another device"))
}
