//! Reading who may open a named segment.

use std::os::windows::io::AsRawHandle;
use std::ptr::null_mut;

use windows_sys::Win32::Foundation::LocalFree;
use windows_sys::Win32::Security::Authorization::{
    ConvertSecurityDescriptorToStringSecurityDescriptorW, SDDL_REVISION_1,
};
use windows_sys::Win32::Security::{DACL_SECURITY_INFORMATION, GetKernelObjectSecurity};
use windows_sys::Win32::Storage::FileSystem::READ_CONTROL;
use windows_sys::Win32::System::Memory::OpenFileMappingW;

use super::handle::own;
use crate::{Error, WideName};

/// The access list of the segment called `name`, as SDDL.
pub fn segment_dacl(name: &WideName) -> Result<String, Error> {
    // An access list has at most 64 KiB.
    let mut descriptor = vec![0_u32; 17 * 1024];
    let (size, descriptor) = (
        size_of_val(&descriptor[..]) as u32,
        descriptor.as_mut_ptr().cast(),
    );
    let (mut used, mut text) = (0, null_mut());
    // SAFETY: the name outlives the call and the handle is new. The buffer has `size` bytes and is
    // read only after it has been filled. The text is ours to free.
    unsafe {
        let section = own(OpenFileMappingW(READ_CONTROL, 0, name.as_ptr()))
            .ok_or_else(|| Error::last("OpenFileMappingW"))?;
        if GetKernelObjectSecurity(
            section.as_raw_handle(),
            DACL_SECURITY_INFORMATION,
            descriptor,
            size,
            &mut used,
        ) == 0
        {
            return Err(Error::last("GetKernelObjectSecurity"));
        }
        let convert = ConvertSecurityDescriptorToStringSecurityDescriptorW;
        if convert(
            descriptor,
            SDDL_REVISION_1,
            DACL_SECURITY_INFORMATION,
            &mut text,
            null_mut(),
        ) == 0
        {
            return Err(Error::last(
                "ConvertSecurityDescriptorToStringSecurityDescriptorW",
            ));
        }
        let sddl = WideName::from_ptr(text);
        LocalFree(text.cast());
        Ok(String::from_utf16_lossy(
            sddl?.as_ref().map_or(&[], WideName::units),
        ))
    }
}
