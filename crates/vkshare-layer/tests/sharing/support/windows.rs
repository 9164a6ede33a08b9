//! Payloads and pages as the operating system shows them.

use std::ffi::c_void;
use std::os::windows::io::AsRawHandle;
use std::{ptr, slice};

use windows_sys::Win32::Foundation::INVALID_HANDLE_VALUE;
use windows_sys::Win32::System::Memory::*;

use super::{Gpu, Handle, Kind, Object, own_handle};
use crate::win32::{READ, Settings};

fn region_at(address: *const c_void) -> Option<MEMORY_BASIC_INFORMATION> {
    let mut region = MEMORY_BASIC_INFORMATION::default();
    // SAFETY: any address may be asked about.
    let written = unsafe { VirtualQuery(address, &mut region, size_of_val(&region)) };
    (written != 0).then_some(region)
}

/// Runs `access` on a view of the whole section, if the handle's rights allow such a view.
pub fn with_view<T>(
    handle: &Handle,
    rights: FILE_MAP,
    access: impl FnOnce(*mut u8, usize) -> T,
) -> Option<T> {
    // SAFETY: the view is new, and is unmapped only after its use.
    unsafe {
        let view = MapViewOfFile(handle.as_raw_handle(), rights, 0, 0, 0);
        if view.Value.is_null() {
            return None;
        }
        let result = access(view.Value.cast(), region_at(view.Value)?.RegionSize);
        UnmapViewOfFile(view);
        Some(result)
    }
}

/// The whole shared object, header included.
pub fn read_segment(handle: &Handle) -> Vec<u8> {
    // SAFETY: the view is `len` long.
    let copy = |at: *mut u8, len| unsafe { slice::from_raw_parts(at, len) }.to_vec();
    with_view(handle, FILE_MAP_READ, copy).unwrap()
}

pub fn write_segment(handle: &Handle, offset: usize, bytes: &[u8]) {
    let written = with_view(handle, FILE_MAP_WRITE, |at, len| {
        assert!(offset + bytes.len() <= len);
        // SAFETY: the range is inside the view.
        unsafe { at.add(offset).copy_from(bytes.as_ptr(), bytes.len()) };
    });
    written.unwrap();
}

/// Shared memory of the sort that a payload is, with other contents.
pub fn new_segment(bytes: &[u8]) -> Handle {
    let (pagefile, size) = (INVALID_HANDLE_VALUE, bytes.len() as u32);
    // SAFETY: the handle is new, and checked before it is owned.
    let handle = unsafe {
        let raw = CreateFileMappingW(pagefile, ptr::null(), PAGE_READWRITE, 0, size, ptr::null());
        assert!(!raw.is_null());
        own_handle(raw as isize)
    };
    write_segment(&handle, 0, bytes);
    handle
}

/// An exportable object and a handle through which its payload can only be read.
pub fn with_read_only_handle(gpu: &Gpu, kind: Kind) -> (Object<'_>, Handle) {
    let object = Settings::new().access(READ).create(gpu, kind).unwrap();
    let handle = object.export();
    (object, handle)
}

/// A writable page, followed by one that cannot be touched. It is never freed.
pub fn guarded_page() -> (*mut u8, usize) {
    const PAGE: usize = 4096;
    // SAFETY: the reservation is new, and nothing else knows of it.
    unsafe {
        let page = VirtualAlloc(ptr::null(), 2 * PAGE, MEM_RESERVE, PAGE_NOACCESS);
        assert!(!VirtualAlloc(page, PAGE, MEM_COMMIT, PAGE_READWRITE).is_null());
        (page.cast(), PAGE)
    }
}

/// # Safety
///
/// `page` is from [`guarded_page`], and no Rust code writes to it afterwards.
pub unsafe fn make_read_only(page: *mut u8) {
    // SAFETY: the caller's promise.
    let done = unsafe { VirtualProtect(page.cast(), 1, PAGE_READONLY, &mut 0) };
    assert_ne!(done, 0);
}
