//! Looking at this process's memory through the kernel, where a bad pointer is only an error.

use std::ffi::c_void;
use std::io;

use rustix::param::page_size;

/// Whether `length` bytes can be read at `pointer`.
pub fn is_readable(pointer: *const c_void, length: usize) -> bool {
    let Some(end) = pointer.addr().checked_add(length) else {
        return false;
    };
    let first_page = pointer.addr() - pointer.addr() % page_size();
    !pointer.is_null() && (first_page..end).step_by(page_size()).all(page_is_readable)
}

/// Asks for a futex comparison, which reads the word and needs no descriptor or privilege.
/// Nobody is woken or moved, since both counts are zero.
fn page_is_readable(page: usize) -> bool {
    let operation = libc::FUTEX_CMP_REQUEUE | libc::FUTEX_PRIVATE_FLAG;
    // SAFETY: the kernel checks the address, and only reads it.
    let result = unsafe { libc::syscall(libc::SYS_futex, page, operation, 0, 0usize, page, 0) };
    result != -1 || io::Error::last_os_error().raw_os_error() != Some(libc::EFAULT)
}
