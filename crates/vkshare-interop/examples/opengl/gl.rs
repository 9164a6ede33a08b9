//! The little OpenGL that it takes to import an image and read it.

use std::ffi::c_void;
use std::os::fd::{AsRawFd, IntoRawFd};

use khronos_egl as egl;
use vkshare::{Image, Ticket, vk};

use crate::Result;

const PLATFORM_SURFACELESS_MESA: u32 = 0x31DD;
const TEXTURE_2D: u32 = 0x0DE1;
const UNSIGNED_BYTE: u32 = 0x1401;
const RGBA: u32 = 0x1908;
const RGBA8: u32 = 0x8058;
const TEXTURE_TILING: u32 = 0x9580;
const DEDICATED_MEMORY_OBJECT: u32 = 0x9581;
const OPTIMAL_TILING: i32 = 0x9584;
const HANDLE_TYPE_OPAQUE_FD: u32 = 0x9586;

/// Looks an OpenGL command up and calls it. Each argument comes with its C type.
macro_rules! gl {
    ($context:expr, $name:ident($($argument:expr => $type:ty),*) $(-> $result:ty)?) => {{
        let found = $context.egl.get_proc_address(stringify!($name));
        let found = found.ok_or(concat!("OpenGL lacks ", stringify!($name)))?;
        type Command = unsafe extern "system" fn($($type),*) $(-> $result)?;
        std::mem::transmute::<extern "system" fn(), Command>(found)($($argument),*)
    }};
}

/// An OpenGL context that is current on this thread until the process ends.
pub struct Context {
    /// Never unloaded, since the context is never destroyed.
    egl: std::mem::ManuallyDrop<egl::DynamicInstance<egl::EGL1_5>>,
}

pub struct Texture {
    name: u32,
    bytes: usize,
}

impl Context {
    pub fn new() -> Result<Self> {
        // SAFETY: libEGL is EGL, and the surfaceless platform takes no native display.
        let (egl, display) = unsafe {
            let egl = egl::DynamicInstance::<egl::EGL1_5>::load_required()
                .map_err(|error| format!("{error}; install libegl1 and libgl1-mesa-dri"))?;
            let none = [egl::ATTRIB_NONE];
            let display =
                egl.get_platform_display(PLATFORM_SURFACELESS_MESA, egl::DEFAULT_DISPLAY, &none)?;
            (std::mem::ManuallyDrop::new(egl), display)
        };
        egl.initialize(display)?;
        egl.bind_api(egl::OPENGL_API)?;
        let wanted = [
            egl::SURFACE_TYPE,
            egl::PBUFFER_BIT,
            egl::RENDERABLE_TYPE,
            egl::OPENGL_BIT,
            egl::NONE,
        ];
        let config = egl
            .choose_first_config(display, &wanted)?
            .ok_or("EGL offers no OpenGL")?;
        let context = egl.create_context(display, config, None, &[egl::NONE])?;
        egl.make_current(display, None, None, Some(context))?;
        Ok(Self { egl })
    }

    /// A texture on the memory of an optimally tiled RGBA8 image.
    pub fn import(&self, ticket: Ticket<Image>) -> Result<Texture> {
        let (allocation, desc) = (ticket.allocation(), *ticket.desc());
        assert_eq!(
            (desc.format, desc.tiling),
            (vk::Format::R8G8B8A8_UNORM, vk::ImageTiling::OPTIMAL)
        );
        let (fd, dedicated) = (ticket.into_handle(), i32::from(allocation.dedicated));
        let (mut memory, mut name) = (0, 0);
        // SAFETY: the context is current, the types are OpenGL's, and the values are the ticket's.
        unsafe {
            gl!(self, glCreateMemoryObjectsEXT(1 => i32, &mut memory => *mut u32));
            gl!(self, glMemoryObjectParameterivEXT(memory => u32, DEDICATED_MEMORY_OBJECT => u32, &dedicated => *const i32));
            gl!(self, glImportMemoryFdEXT(memory => u32, allocation.size => u64, HANDLE_TYPE_OPAQUE_FD => u32, fd.as_raw_fd() => i32));
            self.check("import the descriptor")?;
            // The import succeeded, so the descriptor is OpenGL's now.
            let _ = fd.into_raw_fd();

            gl!(self, glGenTextures(1 => i32, &mut name => *mut u32));
            gl!(self, glBindTexture(TEXTURE_2D => u32, name => u32));
            gl!(self, glTexParameteri(TEXTURE_2D => u32, TEXTURE_TILING => u32, OPTIMAL_TILING => i32));
            gl!(self, glTexStorageMem2DEXT(
                TEXTURE_2D => u32, 1 => i32, RGBA8 => u32, desc.width => u32, desc.height => u32, memory => u32, 0 => u64
            ));
        }
        self.check("make a texture on the memory")?;
        Ok(Texture {
            name,
            bytes: desc.packed_size()? as usize,
        })
    }

    pub fn read(&self, texture: &Texture) -> Result<Vec<u8>> {
        let mut texels = vec![0u8; texture.bytes];
        let out = texels.as_mut_ptr().cast();
        // SAFETY: the context is current, the types are OpenGL's, and `texels` holds the level.
        unsafe {
            gl!(self, glBindTexture(TEXTURE_2D => u32, texture.name => u32));
            gl!(self, glGetTexImage(TEXTURE_2D => u32, 0 => i32, RGBA => u32, UNSIGNED_BYTE => u32, out => *mut c_void));
        }
        self.check("read the texture")?;
        Ok(texels)
    }

    fn check(&self, action: &str) -> Result<()> {
        // SAFETY: the context is current, and the type is OpenGL's.
        match unsafe { gl!(self, glGetError() -> u32) } {
            0 => Ok(()),
            code => Err(format!("OpenGL could not {action}: error {code:#x}").into()),
        }
    }
}
