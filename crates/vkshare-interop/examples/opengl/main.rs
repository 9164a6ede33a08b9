//! OpenGL reads an image that vkshare exported, through `GL_EXT_memory_object_fd`.
//!
//! OpenGL imports only the Vulkan driver's own descriptors, from the same device: with Mesa,
//! llvmpipe reads what lavapipe exports. The example is for Linux, and needs no display.

#[cfg(unix)]
mod gl;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[cfg(windows)]
fn main() -> Result<()> {
    Err("this example uses EGL and file descriptors, so it runs on Linux only".into())
}

#[cfg(unix)]
fn main() -> Result<()> {
    use vkshare::{Device, Export, ImageDesc, vk};

    let desc = ImageDesc::new(vk::Format::R8G8B8A8_UNORM, 100, 60);
    let image = Device::new()?.create_shared_image(&desc, &Export::new())?;
    let gl = gl::Context::new()?;
    // Imported before anything is drawn, so what OpenGL sees later is not a copy.
    let texture = gl.import(image.export()?)?;

    for seed in [1, 2] {
        let drawn: Vec<_> = (0..desc.packed_size()?)
            .map(|at| (at * seed % 251) as u8)
            .collect();
        // This waits for the queue. With GL_EXT_semaphore_fd, a shared semaphore could instead.
        image.write(&drawn)?;
        if gl.read(&texture)? != drawn {
            return Err("OpenGL saw other texels than Vulkan wrote".into());
        }
    }
    println!(
        "OpenGL read both pictures from {}",
        image.device().info().name
    );
    Ok(())
}

#[cfg(all(test, unix))]
vkshare_testkit::enable_peers!();

#[cfg(unix)]
#[test]
fn opengl_reads_every_texel_of_the_drivers_own_export() {
    vkshare_testkit::Launch::new()
        .env("VKSHARE_EMULATE", "auto")
        .alone(|| match std::env::var("VKSHARE_TEST_DRIVER").as_deref() {
            Ok("swiftshader") => {
                assert!(main().is_err(), "llvmpipe cannot import from SwiftShader")
            }
            _ => main().unwrap(),
        });
}
