//! The caller's `pNext` chains are only read, and structures that nobody knows reach the driver.

use std::ffi::c_void;
use std::ptr;

use crate::support::below::{self, take_arrivals};
use crate::support::image::Shape;
use crate::support::unknown::Unknown;
use crate::support::*;

/// A chain that is built backwards from the end of a page, which then becomes read-only.
/// Writing to it, or reading past its last structure, crashes.
struct Chain {
    page: *mut u8,
    free: usize,
    head: *const c_void,
    unknown: Vec<u64>,
}

impl Chain {
    fn new() -> Self {
        let (page, free) = os::guarded_page();
        let (head, unknown) = (ptr::null(), Vec::new());
        Self {
            page,
            free,
            head,
            unknown,
        }
    }

    fn put<T>(&mut self, structure: T) {
        self.free -= size_of::<T>();
        // SAFETY: there is room, and every Vulkan structure starts as the base one does.
        unsafe {
            let at = self.page.add(self.free);
            at.cast::<T>().write(structure);
            (*at.cast::<vk::BaseInStructure>()).p_next = self.head.cast();
            self.head = at.cast();
        }
    }

    /// Adds the structure in front, and an unknown one behind it.
    fn with<T: vk::TaggedStructure>(mut self, structure: T) -> Self {
        self.unknown.push(self.free as u64);
        self.put(Unknown::new(self.free as u64));
        self.put(structure);
        self
    }

    /// Heads the chain with `info`, passes it to `call`, and checks what reached the driver.
    #[track_caller]
    fn pass<T: vk::TaggedStructure, R>(self, info: T, call: impl FnOnce(&T) -> R) -> R {
        let chain = self.with(info);
        take_arrivals();
        // SAFETY: the head is a `T`, and the chain is complete.
        let result = unsafe {
            os::make_read_only(chain.page);
            call(&*chain.head.cast())
        };
        let arrived = take_arrivals();
        assert!(
            chain.unknown.iter().all(|tag| arrived.contains(tag)),
            "{arrived:?} of {:?}",
            chain.unknown
        );
        result
    }

    /// Adds a Win32 export structure, where there are any.
    fn with_win32<T: vk::TaggedStructure>(self, structure: T) -> Self {
        if cfg!(windows) {
            self.with(structure)
        } else {
            self
        }
    }
}

const READ_WRITE: vk::DWORD = 0x8000_0001;
const MEMORY_TYPE: vk::ExternalMemoryHandleTypeFlags =
    vk::ExternalMemoryHandleTypeFlags::from_raw(OPAQUE);

#[cfg(unix)]
fn memory_import(handle: &Handle) -> vk::ImportMemoryFdInfoKHR<'static> {
    let fd = std::os::fd::IntoRawFd::into_raw_fd(handle.try_clone().unwrap());
    vk::ImportMemoryFdInfoKHR::default()
        .handle_type(MEMORY_TYPE)
        .fd(fd)
}

#[cfg(windows)]
fn memory_import(handle: &Handle) -> vk::ImportMemoryWin32HandleInfoKHR<'static> {
    let info = vk::ImportMemoryWin32HandleInfoKHR::default();
    info.handle_type(MEMORY_TYPE).handle(handle_number(handle))
}

#[test]
fn of_memory_and_resources() {
    below::launch().alone(|| {
        let gpu = Gpu::new(&below::entry());
        let device = &gpu.device;
        let buffer_info = vk::BufferCreateInfo::default()
            .size(4096)
            .usage(vk::BufferUsageFlags::TRANSFER_DST);
        let memory_info = vk::MemoryAllocateInfo::default().memory_type_index(gpu.memory_type);
        let original = gpu.shared(MEMORY);
        let handle = original.export();
        // SAFETY: the structures are valid, and each object is destroyed once.
        unsafe {
            let image = Chain::new()
                .with(vk::ExternalMemoryImageCreateInfo::default().handle_types(MEMORY_TYPE))
                .pass(Shape::PLAIN.create_info(), |info| {
                    device.create_image(info, None)
                });
            let buffer = Chain::new()
                .with(vk::ExternalMemoryBufferCreateInfo::default().handle_types(MEMORY_TYPE))
                .pass(buffer_info, |info| device.create_buffer(info, None))
                .unwrap();
            let size = device.get_buffer_memory_requirements(buffer).size;
            let exportable = Chain::new()
                .with_win32(vk::ExportMemoryWin32HandleInfoKHR::default().dw_access(READ_WRITE))
                .with(vk::MemoryDedicatedAllocateInfo::default().buffer(buffer))
                .with(vk::ExportMemoryAllocateInfo::default().handle_types(MEMORY_TYPE))
                .pass(memory_info.allocation_size(size), |info| {
                    device.allocate_memory(info, None)
                });
            let imported = Chain::new()
                .with(memory_import(&handle))
                .pass(memory_info.allocation_size(SIZE), |info| {
                    device.allocate_memory(info, None)
                });
            device.destroy_image(image.unwrap(), None);
            device.destroy_buffer(buffer, None);
            device.free_memory(exportable.unwrap(), None);
            device.free_memory(imported.unwrap(), None);
        }
    });
}

#[test]
fn of_fences_and_semaphores() {
    below::launch().alone(|| {
        let gpu = Gpu::new(&below::entry());
        let device = &gpu.device;
        let fence_type = vk::ExternalFenceHandleTypeFlags::from_raw(OPAQUE);
        let semaphore_type = vk::ExternalSemaphoreHandleTypeFlags::from_raw(OPAQUE);
        let timeline =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        // SAFETY: the structures are valid, and each object is destroyed once.
        unsafe {
            let fence = Chain::new()
                .with(vk::ExportFenceCreateInfo::default().handle_types(fence_type))
                .with_win32(vk::ExportFenceWin32HandleInfoKHR::default().dw_access(READ_WRITE))
                .pass(Default::default(), |info| device.create_fence(info, None));
            let semaphore = Chain::new()
                .with(timeline.initial_value(5))
                .with_win32(vk::ExportSemaphoreWin32HandleInfoKHR::default().dw_access(READ_WRITE))
                .with(vk::ExportSemaphoreCreateInfo::default().handle_types(semaphore_type))
                .pass(Default::default(), |info| {
                    device.create_semaphore(info, None)
                })
                .unwrap();
            assert_eq!(device.get_semaphore_counter_value(semaphore), Ok(5));
            device.destroy_fence(fence.unwrap(), None);
            device.destroy_semaphore(semaphore, None);
        }
    });
}

#[test]
fn of_a_submit() {
    below::launch().alone(|| {
        let gpu = Gpu::new(&below::entry());
        let (timeline, observer) = pair(TIMELINE, &gpu, &gpu);
        let semaphores = [timeline.semaphore()];
        let info = vk::SubmitInfo::default()
            .wait_semaphores(&semaphores)
            .wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS])
            .signal_semaphores(&semaphores);
        let values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&[1])
            .signal_semaphore_values(&[2]);
        Chain::new().with(values).pass(info, |info| {
            let infos = std::slice::from_ref(info);
            // SAFETY: the queue is locked, and the semaphore outlives the work.
            unsafe {
                gpu.device
                    .queue_submit(*gpu.queue(), infos, vk::Fence::null())
            }
            .unwrap();
            observer.signal(1);
            gpu.wait_idle();
        });
        assert_eq!(observer.counter(), 2);
    });
}

#[test]
fn of_a_device_that_turns_timelines_off() {
    below::launch().alone(|| {
        let gpu = Gpu::new(&below::entry());
        let names = SHARING_EXTENSIONS.map(|name| name.as_ptr());
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&names);
        // SAFETY: the structures are valid, and the device is used for nothing.
        unsafe {
            let device = Chain::new()
                .with(vk::PhysicalDeviceVulkan12Features::default())
                .with(vk::PhysicalDeviceFeatures2::default())
                .pass(info, |info| {
                    gpu.instance.create_device(gpu.physical, info, None)
                });
            device.unwrap().destroy_device(None);
        }
    });
}
