//! Payloads and pages as the operating system shows them.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::ptr;

use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, memfd_create};
use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};

use super::{Gpu, Handle, Kind, Object};

/// The whole shared object, header included.
pub fn read_segment(handle: &Handle) -> Vec<u8> {
    let file = File::from(handle.try_clone().unwrap());
    let mut bytes = vec![0; file.metadata().unwrap().len() as usize];
    file.read_exact_at(&mut bytes, 0).unwrap();
    bytes
}

pub fn write_segment(handle: &Handle, offset: usize, bytes: &[u8]) {
    let file = File::from(handle.try_clone().unwrap());
    file.write_all_at(bytes, offset as u64).unwrap();
}

/// Shared memory that may still shrink.
pub fn unsealed_segment(bytes: &[u8]) -> Handle {
    let handle = memfd_create("test", MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING).unwrap();
    write_segment(&handle, 0, bytes);
    handle
}

/// Shared memory of the sort that a payload is, with other contents.
pub fn new_segment(bytes: &[u8]) -> Handle {
    let handle = unsealed_segment(bytes);
    fcntl_add_seals(&handle, SealFlags::SHRINK | SealFlags::GROW).unwrap();
    handle
}

/// An exportable object and a handle through which its payload can only be read.
pub fn with_read_only_handle(gpu: &Gpu, kind: Kind) -> (Object<'_>, Handle) {
    let object = gpu.shared(kind);
    let writable = object.export();
    let reopened = File::open(format!("/proc/self/fd/{}", writable.as_raw_fd()));
    (object, reopened.unwrap().into())
}

/// A writable page, followed by one that cannot be touched. It is never freed.
pub fn guarded_page() -> (*mut u8, usize) {
    let size = rustix::param::page_size();
    // SAFETY: the mapping is new, and nothing else knows of it.
    unsafe {
        let (no_access, private) = (ProtFlags::empty(), MapFlags::PRIVATE);
        let page = mm::mmap_anonymous(ptr::null_mut(), 2 * size, no_access, private).unwrap();
        mm::mprotect(page, size, MprotectFlags::READ | MprotectFlags::WRITE).unwrap();
        (page.cast(), size)
    }
}

/// # Safety
///
/// `page` is from [`guarded_page`], and no Rust code writes to it afterwards.
pub unsafe fn make_read_only(page: *mut u8) {
    // SAFETY: the caller's promise.
    unsafe { mm::mprotect(page.cast(), 1, MprotectFlags::READ) }.unwrap();
}
