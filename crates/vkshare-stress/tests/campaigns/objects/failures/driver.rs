//! A wrapper around the real driver, which fails its calls and counts its objects.

use std::collections::BTreeSet;
use std::ffi::CStr;
use std::mem::transmute;
use std::sync::Mutex;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicI32, AtomicIsize, AtomicUsize};

use ash::vk;
use vkshare_testkit::Wrapper;

use super::fault::{self, AnyFunction, Cause, stand_ins};

/// Every command that can fail may fail with this.
pub const FAILURE: vk::Result = vk::Result::ERROR_OUT_OF_HOST_MEMORY;

#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Creates,
    Destroys,
    Other,
}
use Effect::{Creates, Destroys, Other};

const COMMANDS: [(&CStr, Effect); 27] = [
    (c"vkAllocateMemory", Creates),
    (c"vkCreateBuffer", Creates),
    (c"vkCreateImage", Creates),
    (c"vkCreateFence", Creates),
    (c"vkCreateSemaphore", Creates),
    (c"vkCreateCommandPool", Creates),
    (c"vkFreeMemory", Destroys),
    (c"vkDestroyBuffer", Destroys),
    (c"vkDestroyImage", Destroys),
    (c"vkDestroyFence", Destroys),
    (c"vkDestroySemaphore", Destroys),
    (c"vkDestroyCommandPool", Destroys),
    (c"vkGetPhysicalDeviceImageFormatProperties2", Other),
    (c"vkGetMemoryHostPointerPropertiesEXT", Other),
    (c"vkBindBufferMemory", Other),
    (c"vkBindImageMemory", Other),
    (c"vkGetMemoryFdKHR", Other),
    (c"vkGetSemaphoreFdKHR", Other),
    (c"vkImportSemaphoreFdKHR", Other),
    (c"vkAllocateCommandBuffers", Other),
    (c"vkResetCommandPool", Other),
    (c"vkResetFences", Other),
    (c"vkBeginCommandBuffer", Other),
    (c"vkEndCommandBuffer", Other),
    (c"vkQueueSubmit", Other),
    (c"vkWaitForFences", Other),
    (c"vkGetFenceStatus", Other),
];
const STAND_INS: [AnyFunction; COMMANDS.len()] =
    stand_ins!(call; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26);

static REAL: [AtomicUsize; COMMANDS.len()] = [const { AtomicUsize::new(0) }; COMMANDS.len()];
static LOOKED_UP: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
static OBJECTS: AtomicIsize = AtomicIsize::new(0);
static OWN_FAILURE: AtomicI32 = AtomicI32::new(0);

/// The implementation, over the wrapper.
pub fn entry() -> ash::Entry {
    // SAFETY: the wrapper behaves as a `vkGetInstanceProcAddr`.
    unsafe { vkshare_layer::internal::entry_over(Failing::LOOKUP, None) }.unwrap()
}

/// How many of the driver's objects are alive.
pub fn object_count() -> isize {
    OBJECTS.load(SeqCst)
}

/// What the driver itself has last failed with, since the last call.
pub fn take_own_failure() -> Option<vk::Result> {
    vk::Result::from_raw(OWN_FAILURE.swap(0, SeqCst))
        .result()
        .err()
}

/// Every command that the implementation has asked the driver for, wrapped or not.
pub fn commands() -> Vec<String> {
    LOOKED_UP.lock().unwrap().iter().cloned().collect()
}

fn call(index: usize, call_real: impl FnOnce(AnyFunction) -> usize) -> usize {
    let (_, effect) = COMMANDS[index];
    if effect != Destroys && fault::strikes(&[Cause::Driver], fault::is_operating()).is_some() {
        fault::trace();
        return FAILURE.as_raw() as usize;
    }
    // SAFETY: `wrap` stored the command before it gave out the stand-in.
    let real = unsafe { transmute::<usize, AnyFunction>(REAL[index].load(SeqCst)) };
    let result = fault::in_driver(|| call_real(real));
    match (effect, result as i32) {
        (Destroys, _) => drop(OBJECTS.fetch_sub(1, SeqCst)),
        (_, failure @ ..0) => OWN_FAILURE.store(failure, SeqCst),
        (Creates, _) => drop(OBJECTS.fetch_add(1, SeqCst)),
        (Other, _) => {}
    }
    result
}

struct Failing;

impl Wrapper for Failing {
    fn wrap(name: &CStr, real: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
        let text = name.to_string_lossy().into_owned();
        LOOKED_UP.lock().unwrap().insert(text);
        let real = real? as *const ();
        let stand_in = match COMMANDS.iter().position(|(wrapped, _)| *wrapped == name) {
            Some(index) => {
                REAL[index].store(real as usize, SeqCst);
                STAND_INS[index] as *const ()
            }
            None => real,
        };
        // SAFETY: Vulkan hands out every command as a void function, to be cast back.
        unsafe { transmute::<*const (), vk::PFN_vkVoidFunction>(stand_in) }
    }
}
