//! A window to present to, on the X server that `DISPLAY` names.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicPtr, Ordering};

use ash::khr;
use libloading::Library;

use super::{Gpu, vk};

pub const SURFACE_EXTENSION: &CStr = khr::xcb_surface::NAME;

type Connection = *mut c_void;

/// `xcb_screen_iterator_t`. A screen starts with its root window.
#[repr(C)]
struct Screens {
    root: *const u32,
    remaining: c_int,
    index: c_int,
}

type Connect = unsafe extern "C" fn(*const c_char, *mut c_int) -> Connection;
type Ask<T> = unsafe extern "C" fn(Connection) -> T;
type Roots = unsafe extern "C" fn(*const c_void) -> Screens;
#[rustfmt::skip]
type CreateWindow = unsafe extern "C" fn(
    Connection, u8, u32, u32, i16, i16, u16, u16, u16, u16, u32, u32, *const c_void,
) -> u32;

/// The library, and the process's one connection, which any thread may use.
// SAFETY: the type is that of libxcb's headers.
static XCB: LazyLock<(Library, AtomicPtr<c_void>)> = LazyLock::new(|| unsafe {
    let xcb = Library::new("libxcb.so.1").unwrap();
    let connection = xcb.get::<Connect>(b"xcb_connect").unwrap()(ptr::null(), ptr::null_mut());
    (xcb, connection.into())
});

/// A surface on a new window, which lasts as long as the process.
pub fn surface(gpu: &Gpu, side: u16) -> vk::SurfaceKHR {
    let (xcb, connection) = (&XCB.0, XCB.1.load(Ordering::Relaxed));
    // SAFETY: the types are those of libxcb's headers, and the library stays loaded.
    unsafe {
        let error = xcb.get::<Ask<c_int>>(b"xcb_connection_has_error").unwrap()(connection);
        assert_eq!(error, 0, "no X server: run this through `cargo xtask test`");
        let setup = xcb.get::<Ask<*const c_void>>(b"xcb_get_setup").unwrap()(connection);
        let root = *xcb.get::<Roots>(b"xcb_setup_roots_iterator").unwrap()(setup).root;
        let window = xcb.get::<Ask<u32>>(b"xcb_generate_id").unwrap()(connection);
        let create = xcb.get::<CreateWindow>(b"xcb_create_window").unwrap();
        let none = ptr::null();
        create(
            connection, 0, window, root, 0, 0, side, side, 0, 0, 0, 0, none,
        );
        let info = vk::XcbSurfaceCreateInfoKHR::default()
            .connection(connection)
            .window(window);
        let extension = khr::xcb_surface::Instance::new(&gpu.entry, &gpu.instance);
        extension.create_xcb_surface(&info, None).unwrap()
    }
}
