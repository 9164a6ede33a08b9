//! Security descriptors.

use std::ffi::c_void;
use std::io;
use std::os::windows::io::AsRawHandle;
use std::ptr::null_mut;

use windows_sys::Win32::Foundation::LocalFree;
use windows_sys::Win32::Security::Authorization::{
    ConvertSidToStringSidW, ConvertStringSecurityDescriptorToSecurityDescriptorW, SDDL_REVISION_1,
};
use windows_sys::Win32::Security::{
    GetSecurityDescriptorControl, GetSecurityDescriptorLength, GetTokenInformation,
    IsValidSecurityDescriptor, MakeSelfRelativeSD, SE_SELF_RELATIVE, SECURITY_ATTRIBUTES,
    SECURITY_DESCRIPTOR_RELATIVE, TOKEN_QUERY, TOKEN_USER, TokenUser,
};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, OpenProcessToken};

use super::handle::own;
use crate::{Access, Error, WideName, is_readable};

/// An owned, self-relative security descriptor.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct SecurityDescriptor {
    /// Words rather than bytes, for the alignment.
    words: Vec<u32>,
}

impl SecurityDescriptor {
    /// Parses the security descriptor definition language.
    pub fn from_sddl(sddl: &str) -> Result<Self, Error> {
        let text = WideName::new(sddl).map_err(|error| match error {
            Error::BadName(why) => Error::BadSecurity(why.to_owned()),
            other => other,
        })?;
        let mut parsed = null_mut();
        // SAFETY: the text is terminated. On success `parsed` is a descriptor that we must free.
        unsafe {
            let parse = ConvertStringSecurityDescriptorToSecurityDescriptorW;
            if parse(text.as_ptr(), SDDL_REVISION_1, &mut parsed, null_mut()) == 0 {
                return Err(Error::BadSecurity(io::Error::last_os_error().to_string()));
            }
            let copy = Self::copy_from(parsed);
            LocalFree(parsed);
            copy
        }
    }

    /// Admits the user of this process with `access`, and nobody else.
    pub fn current_user(access: Access) -> Result<Self, Error> {
        let rights = match access {
            Access::Read => "GR",
            Access::ReadWrite => "GA",
        };
        Self::from_sddl(&format!("D:P(A;;{rights};;;{})", Self::current_user_sid()?))
    }

    /// The user of this process, as `S-1-…`.
    pub fn current_user_sid() -> Result<String, Error> {
        // Room for a `TOKEN_USER` and the longest SID, 68 bytes.
        let mut buffer = [0u64; 16];
        let (mut token, mut text, mut used) = (null_mut(), null_mut(), 0);
        // SAFETY: each output is writable and has the size that is passed. The SID lies in
        // `buffer`, and its text is ours to free.
        unsafe {
            OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &mut token);
            let token = own(token).ok_or_else(|| Error::last("OpenProcessToken"))?;
            let (user, size) = (buffer.as_mut_ptr().cast(), size_of_val(&buffer) as u32);
            if GetTokenInformation(token.as_raw_handle(), TokenUser, user, size, &mut used) == 0 {
                return Err(Error::last("GetTokenInformation"));
            }
            if ConvertSidToStringSidW((*user.cast::<TOKEN_USER>()).User.Sid, &mut text) == 0 {
                return Err(Error::last("ConvertSidToStringSidW"));
            }
            let sid = WideName::from_ptr(text);
            LocalFree(text.cast());
            Ok(String::from_utf16_lossy(
                sid?.as_ref().map_or(&[], WideName::units),
            ))
        }
    }

    /// Copies a caller's descriptor, absolute or self-relative.
    ///
    /// # Safety
    /// If the fixed part is readable and has the right revision, whatever it points at must be
    /// readable too.
    pub unsafe fn copy_from(descriptor: *mut c_void) -> Result<Self, Error> {
        let bad = |why: &str| Error::BadSecurity(why.to_owned());
        if !is_readable(descriptor, size_of::<SECURITY_DESCRIPTOR_RELATIVE>()) {
            return Err(bad("it is not readable"));
        }
        let (mut control, mut revision) = (0, 0);
        // SAFETY: the descriptor is readable by the check above and the caller's promise, and
        // `words` holds `length` bytes.
        unsafe {
            if GetSecurityDescriptorControl(descriptor, &mut control, &mut revision) == 0
                || IsValidSecurityDescriptor(descriptor) == 0
            {
                return Err(bad("its revision, a SID or an ACL is malformed"));
            }
            let mut length = GetSecurityDescriptorLength(descriptor);
            let is_absolute = control & SE_SELF_RELATIVE == 0;
            if is_absolute {
                length = 0;
                MakeSelfRelativeSD(descriptor, null_mut(), &mut length);
            }
            let mut words = vec![0u32; length.div_ceil(4) as usize];
            let copy = words.as_mut_ptr().cast::<u8>();
            if !is_absolute {
                copy.copy_from(descriptor.cast(), length as usize);
            } else if MakeSelfRelativeSD(descriptor, copy.cast(), &mut length) == 0 {
                return Err(Error::last("MakeSelfRelativeSD"));
            }
            Ok(Self { words })
        }
    }

    /// The descriptor, valid while `self` is. Windows only reads through it.
    pub fn as_ptr(&self) -> *mut c_void {
        self.words.as_ptr().cast_mut().cast()
    }

    /// The descriptor in its self-relative form.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.words
            .iter()
            .flat_map(|word| word.to_ne_bytes())
            .collect()
    }

    /// Attributes for an uninheritable object, valid while `descriptor` is.
    pub fn attributes(descriptor: Option<&Self>) -> SECURITY_ATTRIBUTES {
        SECURITY_ATTRIBUTES {
            nLength: size_of::<SECURITY_ATTRIBUTES>() as u32,
            lpSecurityDescriptor: descriptor.map_or(null_mut(), Self::as_ptr),
            bInheritHandle: 0,
        }
    }
}
