//! The error codes that mean that something ran out.

use windows_sys::Win32::Foundation::{
    ERROR_COMMITMENT_LIMIT, ERROR_NO_SYSTEM_RESOURCES, ERROR_NONPAGED_SYSTEM_RESOURCES,
    ERROR_NOT_ENOUGH_MEMORY, ERROR_NOT_ENOUGH_QUOTA, ERROR_OUTOFMEMORY,
    ERROR_PAGED_SYSTEM_RESOURCES, ERROR_PAGEFILE_QUOTA, ERROR_TOO_MANY_OPEN_FILES,
    ERROR_WORKING_SET_QUOTA,
};

pub(crate) const OF_HANDLES: &[i32] = &[
    ERROR_TOO_MANY_OPEN_FILES as i32,
    ERROR_NO_SYSTEM_RESOURCES as i32,
];
pub(crate) const OF_MEMORY: &[i32] = &[
    ERROR_NOT_ENOUGH_MEMORY as i32,
    ERROR_OUTOFMEMORY as i32,
    ERROR_COMMITMENT_LIMIT as i32,
    ERROR_NOT_ENOUGH_QUOTA as i32,
    ERROR_PAGEFILE_QUOTA as i32,
    ERROR_WORKING_SET_QUOTA as i32,
    ERROR_PAGED_SYSTEM_RESOURCES as i32,
    ERROR_NONPAGED_SYSTEM_RESOURCES as i32,
];

#[test]
fn a_full_paging_file_says_nothing_about_the_object() {
    let is_shortage = |code| {
        crate::Error::system("MapViewOfFile", std::io::Error::from_raw_os_error(code)).is_shortage()
    };
    let (commitment_limit, invalid_handle) = (1455, 6);
    assert!(is_shortage(commitment_limit) && !is_shortage(invalid_handle));
}
