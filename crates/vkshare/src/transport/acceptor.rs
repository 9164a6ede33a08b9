//! A thread that holds a name and greets whoever connects to it.

use std::thread::{self, JoinHandle};
use std::time::Duration;

use vkshare_os::channel::{self, Address, Deadline, Interrupter, Listener};

use super::{Link, translate};
use crate::{Error, Result};

/// The name is free again when the drop returns.
#[derive(Debug)]
pub(crate) struct Acceptor {
    stop: Interrupter,
    thread: Option<JoinHandle<()>>,
}

impl Acceptor {
    /// `greet` must not wait for the client, or one client could keep the others out.
    pub fn start(address: &Address, mut greet: impl FnMut(Link) + Send + 'static) -> Result<Self> {
        let mut listener = Listener::bind(address).map_err(translate(address.name()))?;
        let stop = listener.interrupter();
        let accept = move || {
            loop {
                match listener.accept(Deadline::NEVER) {
                    Ok(connection) => greet(Link::new(connection)),
                    Err(channel::Error::Closed) => return,
                    // Out of handles, most likely. The client waits in the backlog meanwhile.
                    Err(_) => thread::sleep(Duration::from_millis(50)),
                }
            }
        };
        let thread = thread::Builder::new()
            .name("vkshare-accept".into())
            .spawn(accept);
        Ok(Self {
            stop,
            thread: Some(thread.map_err(Error::os("start a thread"))?),
        })
    }
}

impl Drop for Acceptor {
    fn drop(&mut self) {
        self.stop.interrupt();
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
