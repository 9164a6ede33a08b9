use std::path::Path;

use rustix::event::PollFlags;
use rustix::io::Errno;
use rustix::net;

use super::Connection;
use super::socket::{FLAGS, Interrupter, Socket, socket_path, with_address};
use crate::channel::{Deadline, Error, Record};

const BACKLOG: i32 = 128;

#[derive(Debug)]
pub struct Listener(Socket);

impl Listener {
    /// The caller holds the claim on `path`, so a socket that is there already is a dead listener's.
    pub(in crate::channel) fn bind(path: &Path, _: &Record) -> Result<Self, Error> {
        let _ = std::fs::remove_file(socket_path(path));
        let socket = Socket::new()?;
        with_address(path, |address| net::bind(&socket, address)).map_err(Error::of("bind"))?;
        net::listen(&socket, BACKLOG).map_err(Error::of("listen"))?;
        Ok(Self(socket))
    }

    /// `None` for a client that left or was turned away.
    pub fn accept(&mut self, deadline: Deadline) -> Result<Option<Connection>, Error> {
        match self
            .0
            .wait_for(PollFlags::IN, deadline, || net::accept_with(&self.0, FLAGS))?
        {
            Ok(client) => Ok(Connection::check_peer(Socket::from_fd(client)).ok()),
            Err(Errno::CONNABORTED) => Ok(None),
            Err(errno) => Err(Error::of("accept")(errno)),
        }
    }

    pub fn interrupter(&self) -> Interrupter {
        self.0.interrupter()
    }
}
