//! Round trips through a second process, one for each cell of the table.

use std::time::Duration;

use vkshare::{Channel, Device, Export, ImageDesc, Kind, Listener, vk};

use super::{Cell, HandleType};
use crate::error::{Error, Result};
use crate::second::{self, PATIENCE, SecondProcess, compare};

/// The bytes in each kind of memory.
pub const SIZE: usize = 64 * 64 * 4;
/// What the second process signals a timeline to.
pub const VALUE: u64 = 7;
/// By the time this is waited for, the second process has said that it signalled.
pub const SIGNAL_TIME: Duration = Duration::from_secs(10);

pub fn image_desc() -> ImageDesc {
    ImageDesc::new(vk::Format::R8G8B8A8_UNORM, 64, 64)
}

/// A second process on the same device, which answers trials.
pub struct Partner {
    pub channel: Channel,
    _process: SecondProcess,
}

impl Partner {
    pub fn start(device_index: usize) -> Result<Self> {
        let (name, index) = (second::unique_name("doctor"), device_index.to_string());
        let mut listener = Listener::bind(&name)?;
        let mut process = SecondProcess::start(&["doctor", "--second", &name, "--device", &index])?;
        let mut channel = process.wait_until(|slice| listener.accept(slice))?;
        channel.set_timeout(PATIENCE);
        Ok(Self {
            channel,
            _process: process,
        })
    }

    /// Shares an object with the second process, lets that change it, and checks the change.
    pub fn try_cell(&mut self, device: &Device, cell: Cell) -> Result {
        let index = Cell::all().take_while(|&other| other != cell).count();
        self.channel.send_bytes(&[index as u8])?;
        match cell.handle_type {
            HandleType::Opaque => self.try_opaque(device, cell.kind),
            #[cfg(windows)]
            HandleType::Kmt => super::kmt::ask(self, device, cell.kind),
        }
    }

    /// Waits until the second process has done its part.
    pub fn answer(&mut self) -> Result {
        match self.channel.recv_bytes()? {
            complaint if complaint.is_empty() => Ok(()),
            complaint => Err(Error::new(format!(
                "in the second process, {}",
                String::from_utf8_lossy(&complaint)
            ))),
        }
    }

    fn lend(&mut self, ticket: impl Into<vkshare::AnyTicket>) -> Result {
        self.channel.send(ticket)?;
        self.answer()
    }

    fn try_opaque(&mut self, device: &Device, kind: Kind) -> Result {
        let (export, mut found) = (Export::new(), vec![0; SIZE]);
        match kind {
            Kind::Buffer => {
                let buffer =
                    device.create_shared_buffer(SIZE as u64, Default::default(), &export)?;
                buffer.write(0, &pattern(0))?;
                self.lend(buffer.export()?)?;
                buffer.read(0, &mut found)?;
                compare(&found, &pattern(0xFF))
            }
            Kind::Image => {
                let image = device.create_shared_image(&image_desc(), &export)?;
                image.write(&pattern(0))?;
                self.lend(image.export()?)?;
                image.read(&mut found)?;
                compare(&found, &pattern(0xFF))
            }
            Kind::Fence => {
                let fence = device.create_shared_fence(false, &export)?;
                self.lend(fence.export()?)?;
                Ok(fence.wait(SIGNAL_TIME)?)
            }
            Kind::Semaphore => {
                let semaphore = device.create_shared_semaphore(&export)?;
                self.lend(semaphore.export()?)?;
                let mut commands = device.commands()?;
                commands.wait_semaphore(&semaphore)?;
                Ok(commands.submit()?.wait(SIGNAL_TIME)?)
            }
            _ => {
                let timeline = device.create_shared_timeline(0, &export)?;
                self.lend(timeline.export()?)?;
                Ok(timeline.wait(VALUE, SIGNAL_TIME)?)
            }
        }
    }
}

/// The second process's side: answers trials until the first hangs up.
pub fn serve(device: &Device, name: &str) -> Result {
    let mut channel = Channel::connect(name, PATIENCE)?;
    while let Ok(request) = channel.recv_bytes() {
        let cell = request
            .first()
            .and_then(|&index| Cell::all().nth(index.into()));
        let cell =
            cell.ok_or_else(|| Error::new("the first process asked for an unknown trial"))?;
        let outcome = match cell.handle_type {
            HandleType::Opaque => answer_opaque(&mut channel, device, cell.kind),
            #[cfg(windows)]
            HandleType::Kmt => super::kmt::answer(&mut channel, device, cell.kind),
        };
        channel.send_bytes(
            outcome
                .err()
                .map(Error::into_message)
                .unwrap_or_default()
                .as_bytes(),
        )?;
    }
    Ok(())
}

fn answer_opaque(channel: &mut Channel, device: &Device, kind: Kind) -> Result {
    let (mut commands, mut found) = (device.commands()?, vec![0; SIZE]);
    match kind {
        Kind::Buffer => {
            let buffer = device.import_buffer(channel.recv()?)?;
            buffer.read(0, &mut found)?;
            compare(&found, &pattern(0))?;
            commands.write_buffer(&buffer, 0, &pattern(0xFF))?
        }
        Kind::Image => {
            let image = device.import_image(channel.recv()?)?;
            image.read(&mut found)?;
            compare(&found, &pattern(0))?;
            commands.write_image(&image, &pattern(0xFF))?
        }
        Kind::Fence => {
            let mut fence = device.import_fence(channel.recv()?)?;
            return Ok(commands.submit_with_fence(&mut fence)?.wait(PATIENCE)?);
        }
        Kind::Semaphore => commands.signal_semaphore(&device.import_semaphore(channel.recv()?)?)?,
        _ => commands.signal_timeline(&device.import_timeline(channel.recv()?)?, VALUE)?,
    };
    Ok(commands.submit()?.wait(PATIENCE)?)
}

fn pattern(mask: u8) -> Vec<u8> {
    (0..SIZE).map(|at| (at % 251) as u8 ^ mask).collect()
}
