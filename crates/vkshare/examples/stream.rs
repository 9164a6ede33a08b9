//! Streams frames drawn on the GPU to a second process, which gets every one.

use std::process::Command;
use std::time::Duration;

use vkshare::{Device, Error, FrameFormat, Mode, Receiver, Sender, SenderOptions};

const TIMEOUT: Duration = Duration::from_secs(60);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if let Some(name) = std::env::args().nth(1) {
        return Ok(receive(&name)?);
    }
    let name = format!("stream-example-{}", std::process::id());
    let mut receiver = Command::new(std::env::current_exe()?).arg(&name).spawn()?;

    let device = Device::new()?;
    let options = SenderOptions::new().mode(Mode::Lossless);
    let mut sender = Sender::with_options(&device, &name, FrameFormat::rgba8(640, 360), &options)?;
    sender.wait_for_receivers(1, TIMEOUT)?;
    for step in 0..=5_u8 {
        let draft = sender.begin_frame(TIMEOUT)?;
        let mut commands = device.commands()?;
        commands.clear_image(draft.image(), [f32::from(step) / 5.0, 0.0, 0.0, 1.0])?;
        commands.submit()?;
        draft.publish()?;
    }
    sender.finish(TIMEOUT)?;
    assert!(receiver.wait()?.success());
    Ok(())
}

fn receive(name: &str) -> vkshare::Result<()> {
    let mut receiver = Receiver::wait_for(&Device::new()?, name, TIMEOUT)?;
    let mut pixels = Vec::new();
    loop {
        let frame = match receiver.next_frame(TIMEOUT) {
            Err(Error::StreamEnded) => return Ok(()),
            frame => frame?,
        };
        pixels.resize(frame.format().packed_size()? as usize, 0);
        frame.read(&mut pixels)?;
        println!(
            "frame {}: {}, red {}",
            frame.number(),
            frame.format(),
            pixels[0]
        );
    }
}
