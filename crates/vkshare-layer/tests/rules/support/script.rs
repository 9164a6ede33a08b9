//! A driver that has every handle type and accepts every call. It stands in for Direct3D, dma-buf,
//! sync files and other GPUs, and takes the invalid calls that would harm a real driver.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ffi::{CStr, c_char, c_void};
use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk::TaggedStructure;
use vkshare_layer::Emulate;
use vkshare_rules::OPAQUE_TYPES;
use vkshare_testkit::{SHARING_EXTENSIONS, own_handle};

use super::calls::{GetInfo, ImportInfo, Number, Properties};
use super::*;

/// What the driver says, on this thread, from now on.
#[derive(Clone, Copy, Default)]
pub struct Script {
    pub device_uuid: u8,
    pub driver_uuid: u8,
    /// The handle types that it denies.
    pub lacks: u32,
    pub dedicated_only: bool,
    pub no_reexport: bool,
    /// Memory is one file whatever its handle type, as a dma-buf is, even after an import.
    pub one_file: bool,
    /// No queued work finishes: fences are unsignalled, and timelines stand at 0.
    pub busy: bool,
}

thread_local! {
    static SCRIPT: Cell<Script> = Cell::default();
    static PAYLOADS: RefCell<BTreeMap<u64, Handle>> = RefCell::default();
}

pub fn script(change: impl FnOnce(&mut Script)) {
    let mut script = SCRIPT.get();
    change(&mut script);
    SCRIPT.set(script);
}

pub(super) fn entry(emulate: Emulate) -> ash::Entry {
    // SAFETY: `lookup` is a function, so it stays valid.
    unsafe {
        let lookup = std::mem::transmute::<*const (), vk::PFN_vkGetInstanceProcAddr>(lookup as _);
        vkshare_layer::internal::entry_over(lookup, Some(emulate)).unwrap()
    }
}

fn new_handle() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// # Safety
/// `structure` must start a valid chain.
unsafe fn find<'a, T: TaggedStructure>(structure: *const c_void) -> Option<&'a mut T> {
    let mut node = structure.cast::<vk::BaseOutStructure>().cast_mut();
    // SAFETY: the caller's promise.
    unsafe {
        while node.as_ref()?.s_type != T::STRUCTURE_TYPE {
            node = (*node).p_next;
        }
        node.cast::<T>().as_mut()
    }
}

/// The features, the types that it can be exported from, and the compatible types.
fn support(handle_type: u32, features: u32) -> [u32; 3] {
    let script = SCRIPT.get();
    let group = pick(handle_type & OPAQUE_TYPES != 0, OPAQUE_TYPES, handle_type);
    let group = pick(script.one_file, OPAQUE | FOREIGN, group);
    let answer = [features, pick(script.no_reexport, 0, group), group];
    pick(script.lacks & handle_type != 0, [0; 3], answer)
}

fn memory_support(handle_type: vk::ExternalMemoryHandleTypeFlags) -> vk::ExternalMemoryProperties {
    let answer = support(
        handle_type.as_raw(),
        pick(SCRIPT.get().dedicated_only, 0b111, 0b110),
    );
    // SAFETY: the structure is three masks.
    unsafe { std::mem::transmute::<[u32; 3], vk::ExternalMemoryProperties>(answer) }
}

/// `VkPhysicalDeviceExternalFenceInfo`, `VkExternalFenceProperties` and the semaphore's twins.
#[repr(C)]
struct Masks<const N: usize>(vk::BaseInStructure<'static>, [u32; N]);

/// # Safety
/// `count` must be writable, and `output` null or as long as `items`.
unsafe fn list<T: Copy>(items: &[T], count: *mut u32, output: *mut T) {
    // SAFETY: the caller's promise.
    unsafe {
        *count = items.len() as u32;
        if !output.is_null() {
            output.copy_from(items.as_ptr(), items.len());
        }
    }
}

/// # Safety
/// On Linux the number must be negative, or a descriptor that the driver may take.
unsafe fn take_over(number: Number) {
    if cfg!(unix) && number >= 0 {
        // SAFETY: the caller's promise.
        drop(unsafe { own_handle(number as _) });
    }
}

/// A command that ignores its first argument, and succeeds unless its body returns something else.
macro_rules! command {
    (|| $body:expr) => {
        command!(@define () $body)
    };
    (|$first:tt: $first_type:ty $(, $argument:tt: $type:ty)*| $body:expr) => {
        command!(@define ($first: $first_type $(, $argument: $type)*) $body)
    };
    (@define ($($arguments:tt)*) $body:expr) => {{
        #[allow(unused_unsafe, reason = "not every body needs it")]
        unsafe extern "system" fn command(_: u64, $($arguments)*) -> vk::Result {
            // SAFETY: the layer passes down valid pointers.
            unsafe { $body };
            vk::Result::SUCCESS
        }
        command as *const ()
    }};
}

unsafe extern "system" fn lookup(_: u64, name: *const c_char) -> *const () {
    // SAFETY: a name is a string.
    let name = unsafe { CStr::from_ptr(name) }.to_str().unwrap();
    let name = name.replace(on("Fd", "Win32Handle"), "Handle");
    if name.ends_with("ProcAddr") {
        return lookup as _;
    }
    let found = [instance_command(&name), device_command(&name)];
    found
        .into_iter()
        .find(|command| !command.is_null())
        .unwrap_or(std::ptr::null())
}

fn instance_command(name: &str) -> *const () {
    match name {
        "vkCreateInstance" => command!(|_: usize, instance: *mut u64| *instance = new_handle()),
        "vkDestroyInstance" | "vkEnumerateInstanceVersion" => command!(|| ()),
        "vkEnumeratePhysicalDevices" => {
            command!(|count: *mut u32, devices: *mut u64| list(&[new_handle()], count, devices))
        }
        "vkEnumerateDeviceExtensionProperties" => command!(
            |_: usize, count: *mut u32, output: *mut vk::ExtensionProperties| {
                let beneath = [
                    ash::ext::external_memory_host::NAME,
                    ash::khr::timeline_semaphore::NAME,
                ];
                let names = SHARING_EXTENSIONS.into_iter().chain(beneath);
                let all = names.map(|name| {
                    vk::ExtensionProperties::default()
                        .extension_name(name)
                        .unwrap()
                });
                list(&Vec::from_iter(all), count, output)
            }
        ),
        "vkGetPhysicalDeviceProperties" => command!(|answer: *mut vk::PhysicalDeviceProperties| {
            let name = [c"first GPU", c"second\x1b GPU"][usize::from(SCRIPT.get().device_uuid)];
            *answer = vk::PhysicalDeviceProperties::default()
                .device_name(name)
                .unwrap()
                .api_version(vk::API_VERSION_1_3)
        }),
        "vkGetPhysicalDeviceProperties2" => command!(|answer: *const c_void| {
            let ids = find::<vk::PhysicalDeviceIDProperties>(answer).unwrap();
            (ids.device_uuid[0], ids.driver_uuid[0]) =
                (SCRIPT.get().device_uuid, SCRIPT.get().driver_uuid)
        }),
        "vkGetPhysicalDeviceMemoryProperties" => {
            command!(|answer: *mut vk::PhysicalDeviceMemoryProperties| {
                let mappable = vk::MemoryType::default()
                    .property_flags(vk::MemoryPropertyFlags::from_raw(0b110));
                let heap = vk::MemoryHeap::default().size(1 << 30);
                *answer = vk::PhysicalDeviceMemoryProperties::default()
                    .memory_types(&[mappable; 3])
                    .memory_heaps(&[heap])
            })
        }
        "vkGetPhysicalDeviceExternalBufferProperties" => {
            command!(|info: &vk::PhysicalDeviceExternalBufferInfo,
                      answer: &mut vk::ExternalBufferProperties| {
                answer.external_memory_properties = memory_support(info.handle_type)
            })
        }
        "vkGetPhysicalDeviceImageFormatProperties2" => {
            command!(|info: *const c_void, answer: *const c_void| {
                if let Some(info) = find::<vk::PhysicalDeviceExternalImageFormatInfo>(info) {
                    if SCRIPT.get().lacks & info.handle_type.as_raw() != 0 {
                        return vk::Result::ERROR_FORMAT_NOT_SUPPORTED;
                    }
                    let answer = find::<vk::ExternalImageFormatProperties>(answer).unwrap();
                    answer.external_memory_properties = memory_support(info.handle_type);
                }
            })
        }
        "vkGetPhysicalDeviceExternalFenceProperties"
        | "vkGetPhysicalDeviceExternalSemaphoreProperties" => {
            command!(|info: &Masks<1>, answer: &mut Masks<3>| {
                answer.1 = support(info.1[0], 0b11);
                answer.1.rotate_left(1)
            })
        }
        _ => std::ptr::null(),
    }
}

fn device_command(name: &str) -> *const () {
    match name {
        "vkCreateDevice"
        | "vkCreateCommandPool"
        | "vkCreateBuffer"
        | "vkCreateImage"
        | "vkCreateFence"
        | "vkRegisterDeviceEventEXT"
        | "vkCreateSemaphore" => {
            command!(|_: usize, _: usize, object: *mut u64| *object = new_handle())
        }
        "vkRegisterDisplayEventEXT" => {
            command!(|_: u64, _: usize, _: usize, fence: *mut u64| *fence = new_handle())
        }
        "vkGetDeviceQueue" => command!(|_: u32, _: u32, queue: *mut u64| *queue = new_handle()),
        "vkAllocateMemory" => command!(|info: *const c_void, _: usize, memory: *mut u64| {
            *memory = new_handle();
            if let Some(import) =
                find::<vk::ImportMemoryFdInfoKHR>(info).filter(|it| !it.handle_type.is_empty())
            {
                if SCRIPT.get().one_file {
                    PAYLOADS.with_borrow_mut(|all| all.insert(*memory, own_handle(import.fd as _)));
                } else {
                    take_over(import.fd as _);
                }
            }
        }),
        "vkFreeMemory" | "vkDestroyFence" | "vkDestroySemaphore" => {
            command!(|object: u64| PAYLOADS.with_borrow_mut(|all| all.remove(&object)))
        }
        "vkDestroyDevice"
        | "vkDestroyCommandPool"
        | "vkDestroyBuffer"
        | "vkDestroyImage"
        | "vkDeviceWaitIdle"
        | "vkBindBufferMemory"
        | "vkBindImageMemory"
        | "vkBindBufferMemory2"
        | "vkBindImageMemory2"
        | "vkQueueSubmit"
        | "vkQueueSubmit2"
        | "vkResetFences"
        | "vkQueuePresentKHR"
        | "vkAcquireNextImageKHR"
        | "vkGetDeviceBufferMemoryRequirements" => command!(|| ()),
        "vkGetFenceStatus" => command!(|| if SCRIPT.get().busy {
            return vk::Result::NOT_READY;
        }),
        "vkGetSemaphoreCounterValue" => {
            command!(|_: u64, value: *mut u64| *value = pick(SCRIPT.get().busy, 0, u64::MAX))
        }
        "vkGetBufferMemoryRequirements2" | "vkGetImageMemoryRequirements2" => {
            command!(|_: usize, answer: *mut vk::MemoryRequirements2| {
                (*answer).memory_requirements = vk::MemoryRequirements {
                    size: SIZE,
                    alignment: 256,
                    memory_type_bits: 0b111,
                };
                let dedicated = find::<vk::MemoryDedicatedRequirements>(answer.cast()).unwrap();
                dedicated.requires_dedicated_allocation = SCRIPT.get().dedicated_only.into()
            })
        }
        "vkGetMemoryHostPointerPropertiesEXT" => {
            command!(|_: u32, _: usize, answer: &mut Properties| answer.memory_types = 0b111)
        }
        "vkGetMemoryHandlePropertiesKHR" => {
            command!(|_: u32, _: Number, answer: &mut Properties| answer.memory_types = 0b011)
        }
        "vkGetMemoryHandleKHR" | "vkGetFenceHandleKHR" | "vkGetSemaphoreHandleKHR" => {
            command!(|info: &GetInfo, number: *mut Number| {
                *number = match info.handle_type {
                    KMT => info.object as _,
                    _ => PAYLOADS.with_borrow_mut(|all| {
                        let copy = all
                            .entry(info.object)
                            .or_insert_with(foreign_handle)
                            .try_clone()
                            .unwrap();
                        handle_number(&std::mem::ManuallyDrop::new(copy)) as _
                    }),
                }
            })
        }
        "vkImportFenceHandleKHR" | "vkImportSemaphoreHandleKHR" => {
            command!(|info: &ImportInfo| take_over(info.number))
        }
        _ => std::ptr::null(),
    }
}
