//! One lock for a queue that wgpu and vkshare both submit to.
//!
//! Vulkan lets one thread at a time use a queue. Each library has its own lock for that, and
//! neither can take the other's. So both get function tables whose queue commands take this one.

use std::ffi::{CStr, c_char, c_void};
use std::mem::transmute;
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use vkshare::{ash, vk};

/// A device with its real functions, and the lock of its one queue.
struct Entry {
    device: ash::Device,
    queue: vk::Queue,
    get_device_proc_addr: vk::PFN_vkGetDeviceProcAddr,
    queue_present: vk::PFN_vkQueuePresentKHR,
    lock: Mutex<()>,
}

static ENTRIES: RwLock<Vec<Arc<Entry>>> = RwLock::new(Vec::new());

/// Owns a device whose queue may be used from any thread through [`device`](Self::device).
pub(crate) struct LockedDevice {
    pub(crate) device: ash::Device,
    pub(crate) queue: vk::Queue,
}

impl LockedDevice {
    /// `instance`, but the functions that it looks up for a `LockedDevice` take the lock.
    pub(crate) fn locking_instance(entry: &ash::Entry, instance: &ash::Instance) -> ash::Instance {
        let handle = instance.handle();
        let lookup = |name: &CStr| match name.to_bytes() {
            b"vkGetDeviceProcAddr" => get_device_proc_addr as *const c_void,
            // SAFETY: the instance is alive, and the name is terminated.
            _ => unsafe { entry.get_instance_proc_addr(handle, name.as_ptr()) }
                .map_or(std::ptr::null(), |function| function as *const c_void),
        };
        // SAFETY: each function has the type that its name stands for.
        unsafe { ash::Instance::load_with(lookup, handle) }
    }

    /// # Safety
    /// `device` must be a new child of `instance` with one queue, of `family`, and the result
    /// must outlive every use of it.
    pub(crate) unsafe fn new(
        entry: &ash::Entry,
        instance: &ash::Instance,
        device: ash::Device,
        family: u32,
    ) -> Self {
        // SAFETY: the caller's promise.
        let (handle, queue) = (device.handle(), unsafe {
            device.get_device_queue(family, 0)
        });
        let real = Entry {
            get_device_proc_addr: instance.fp_v1_0().get_device_proc_addr,
            queue_present: ash::khr::swapchain::Device::new(instance, &device)
                .fp()
                .queue_present_khr,
            device,
            queue,
            lock: Mutex::new(()),
        };
        ENTRIES
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .push(Arc::new(real));
        // SAFETY: the device is this instance's, and its functions can now be looked up.
        let device =
            unsafe { ash::Device::load(Self::locking_instance(entry, instance).fp_v1_0(), handle) };
        Self { device, queue }
    }
}

impl Drop for LockedDevice {
    fn drop(&mut self) {
        let mut entries = ENTRIES.write().unwrap_or_else(PoisonError::into_inner);
        entries.retain(|entry| entry.queue != self.queue);
        drop(entries);
        // SAFETY: the promise made to `new`.
        unsafe { self.device.destroy_device(None) }
    }
}

fn find(is_wanted: impl Fn(&Entry) -> bool) -> Option<Arc<Entry>> {
    let entries = ENTRIES.read().unwrap_or_else(PoisonError::into_inner);
    entries.iter().find(|entry| is_wanted(entry)).cloned()
}

fn locked(
    is_wanted: impl Fn(&Entry) -> bool,
    call: impl FnOnce(&Entry) -> vk::Result,
) -> vk::Result {
    find(is_wanted).map_or(vk::Result::ERROR_DEVICE_LOST, |entry| {
        let _guard = entry.lock.lock().unwrap_or_else(PoisonError::into_inner);
        call(&entry)
    })
}

/// Wraps every command with which wgpu or vkshare uses a queue.
unsafe extern "system" fn get_device_proc_addr(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let entry = find(|entry| entry.device.handle() == device)?;
    // SAFETY: the caller keeps Vulkan's rules, and casts the result back to its real type.
    unsafe {
        let real = (entry.get_device_proc_addr)(device, name)?;
        let wrapper = match CStr::from_ptr(name).to_bytes() {
            b"vkQueueSubmit" => queue_submit as *const (),
            b"vkQueuePresentKHR" => queue_present as *const (),
            b"vkQueueWaitIdle" => queue_wait_idle as *const (),
            b"vkDeviceWaitIdle" => device_wait_idle as *const (),
            _ => return Some(real),
        };
        transmute::<*const (), vk::PFN_vkVoidFunction>(wrapper)
    }
}

unsafe extern "system" fn queue_submit(
    queue: vk::Queue,
    count: u32,
    submits: *const vk::SubmitInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the caller's arguments, passed on.
    let call =
        |it: &Entry| unsafe { (it.device.fp_v1_0().queue_submit)(queue, count, submits, fence) };
    locked(|it| it.queue == queue, call)
}

unsafe extern "system" fn queue_present(
    queue: vk::Queue,
    info: *const vk::PresentInfoKHR<'_>,
) -> vk::Result {
    // SAFETY: the caller's arguments, passed on.
    locked(
        |it| it.queue == queue,
        |it| unsafe { (it.queue_present)(queue, info) },
    )
}

unsafe extern "system" fn queue_wait_idle(queue: vk::Queue) -> vk::Result {
    // SAFETY: the caller's argument, passed on.
    let call = |it: &Entry| unsafe { (it.device.fp_v1_0().queue_wait_idle)(queue) };
    locked(|it| it.queue == queue, call)
}

unsafe extern "system" fn device_wait_idle(device: vk::Device) -> vk::Result {
    // SAFETY: the caller's argument, passed on.
    let call = |it: &Entry| unsafe { (it.device.fp_v1_0().device_wait_idle)(device) };
    locked(|it| it.device.handle() == device, call)
}
