//! A window to present to.

use std::ffi::CStr;
use std::ptr::{null, null_mut};

use ash::khr;
use windows_sys::Win32::System::LibraryLoader::GetModuleHandleW;
use windows_sys::Win32::UI::WindowsAndMessaging::{CreateWindowExW, WS_POPUP};
use windows_sys::w;

use super::{Gpu, vk};

pub const SURFACE_EXTENSION: &CStr = khr::win32_surface::NAME;

/// A surface on a new window, which lasts as long as the process.
pub fn surface(gpu: &Gpu, side: u16) -> vk::SurfaceKHR {
    let (class, side, none) = (w!("STATIC"), side.into(), null_mut());
    // SAFETY: the class is built in, and the window is checked before its use.
    unsafe {
        let module = GetModuleHandleW(null());
        let window = CreateWindowExW(
            0, class, class, WS_POPUP, 0, 0, side, side, none, none, module, none,
        );
        assert!(!window.is_null(), "{}", std::io::Error::last_os_error());
        let info = vk::Win32SurfaceCreateInfoKHR::default()
            .hinstance(module as isize)
            .hwnd(window as isize);
        let extension = khr::win32_surface::Instance::new(&gpu.entry, &gpu.instance);
        extension.create_win32_surface(&info, None).unwrap()
    }
}
