//! Sends a buffer and a fence to a second process as tickets, over a channel.

use std::process::Command;
use std::time::Duration;

use vkshare::{Channel, Device, Export, Listener, vk};

const TIMEOUT: Duration = Duration::from_secs(60);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if let Some(name) = std::env::args().nth(1) {
        return Ok(import(&name)?);
    }
    let name = format!("ticket-example-{}", std::process::id());
    let mut listener = Listener::bind(&name)?;
    let mut importer = Command::new(std::env::current_exe()?).arg(&name).spawn()?;

    let device = Device::new()?;
    let usage = vk::BufferUsageFlags::STORAGE_BUFFER;
    let buffer = device.create_shared_buffer(5, usage, &Export::new())?;
    let mut written = device.create_shared_fence(false, &Export::new())?;
    let mut channel = listener.accept(TIMEOUT)?;
    channel.send(buffer.export()?)?;
    channel.send(written.export()?)?;

    let mut commands = device.commands()?;
    commands.write_buffer(&buffer, 0, b"hello")?;
    commands.submit_with_fence(&mut written)?;
    assert!(importer.wait()?.success());
    Ok(())
}

fn import(name: &str) -> vkshare::Result<()> {
    let device = Device::new()?;
    let mut channel = Channel::connect(name, TIMEOUT)?;
    let buffer = device.import_buffer(channel.recv()?)?;
    let written = device.import_fence(channel.recv()?)?;

    written.wait(TIMEOUT)?;
    let mut text = [0; 5];
    buffer.read(0, &mut text)?;
    assert_eq!(&text, b"hello");
    println!("the second process read {}", text.escape_ascii());
    Ok(())
}
