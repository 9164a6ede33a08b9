//! Shares an image by name, read-only, and says through a timeline when it has been drawn.

use std::process::Command;
use std::time::Duration;

use vkshare::{Access, Device, Export, ImageDesc, vk};

fn desc() -> ImageDesc {
    ImageDesc::new(vk::Format::R8G8B8A8_UNORM, 640, 480)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if let Some(name) = std::env::args().nth(1) {
        return Ok(view(&name)?);
    }
    let name = format!("image-example-{}", std::process::id());
    let device = Device::new()?;
    let export = || Export::new().access(Access::AdvisoryRead);
    let image = device.create_shared_image(&desc(), &export().name(&name)?)?;
    let drawn = device.create_shared_timeline(0, &export().name(format!("{name} drawn"))?)?;
    let mut viewer = Command::new(std::env::current_exe()?).arg(&name).spawn()?;

    let mut commands = device.commands()?;
    commands.clear_image(&image, [1.0, 0.0, 1.0, 1.0])?;
    commands.signal_timeline(&drawn, 1)?;
    commands.submit()?;
    assert!(viewer.wait()?.success());
    Ok(())
}

fn view(name: &str) -> vkshare::Result<()> {
    let device = Device::new()?;
    let image = device.open_image(name, &desc())?;
    let drawn = device.open_timeline(format!("{name} drawn"))?;

    let mut texels = vec![0; desc().packed_size()? as usize];
    let mut commands = device.commands()?;
    commands.wait_timeline(&drawn, 1)?;
    commands.read_image(&image, &mut texels, Duration::from_secs(60))?;
    assert_eq!(texels[..4], [255, 0, 255, 255]);
    println!(
        "the viewer sees {:?}, with {:?}",
        &texels[..4],
        image.access()
    );
    Ok(())
}
