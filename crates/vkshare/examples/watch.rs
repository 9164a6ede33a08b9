//! Follows a stream through restarts of its sender. With no name, lists the streams.
//!
//! Start `vkshare send camera --pattern`, run this with `camera`, and kill and restart the sender.

use std::time::Duration;

use vkshare::{Device, Error, Receiver};

fn main() -> vkshare::Result<()> {
    let Some(name) = std::env::args().nth(1) else {
        for stream in vkshare::list_streams()? {
            println!("{:?}, from process {}", stream.name, stream.process);
        }
        return Ok(());
    };
    let mut receiver = Receiver::wait_for(&Device::new()?, name, Duration::MAX)?;
    loop {
        match receiver.next_frame(Duration::MAX) {
            Ok(frame) => {
                let age = frame.time().elapsed().unwrap_or_default();
                println!("frame {}, {age:.1?} old", frame.number());
            }
            Err(end @ (Error::StreamEnded | Error::SenderLost)) => {
                println!("{end}");
                receiver.reconnect(Duration::MAX)?;
            }
            Err(other) => return Err(other),
        }
    }
}
