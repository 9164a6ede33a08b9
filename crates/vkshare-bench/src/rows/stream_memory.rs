//! The pixel memory of a stream with 16 receivers: what all 17 processes hold with large frames,
//! less what they hold with tiny ones. A shared page counts once.

use vkshare::{Device, Error, FrameFormat, Mode};
use vkshare_testkit::{Link, PATIENCE, Peer};

use super::Row;
use super::handover::{RING, THUMBNAIL, UHD, join, start_sender};
use super::resident::mebibytes;
use crate::contender::Setup;
use crate::figure::{Figure, Unit};

pub const ROW: Row = Row {
    name: "stream-memory",
    title: "pixel memory of a 3840x2160 stream with 16 receivers",
    measure: |_| {
        let mut peer = Setup::Bare
            .launch()
            .spawn(|parent| parent.send(total(UHD) - total(THUMBNAIL)));
        let pixels: f64 = peer.recv();
        peer.finish();
        let ring = RING as f64 * UHD.packed_size().expect("a size") as f64 / f64::from(1 << 20);
        vec![
            Figure::new("in all processes", Unit(" MiB", 1), [pixels]),
            Figure::new("against one ring of four", Unit::RATIO, [pixels / ring]).required(1.1),
        ]
    },
};

const RECEIVERS: usize = 16;

fn total(format: FrameFormat) -> f64 {
    let device = Device::new().expect("a device");
    let (mut sender, name) = start_sender(&device, Mode::Latest, format);
    let mut peers = [(); RECEIVERS].map(|()| Peer::spawn(receive));
    peers.iter_mut().for_each(|peer| peer.send(&name));
    sender
        .wait_for_receivers(RECEIVERS, PATIENCE)
        .expect("the receivers");
    for _ in 0..3 * RING {
        let draft = sender.begin_frame(PATIENCE).expect("an image");
        let mut commands = device.commands().expect("a batch");
        commands
            .clear_image(draft.image(), [1.0; 4])
            .expect("a clear");
        commands.submit().expect("a submission");
        draft.publish().expect("a frame sent");
        sender.flush(PATIENCE).expect("the frame taken");
    }
    let processes = peers.iter().map(Peer::id).chain([std::process::id()]);
    let total = processes.map(|process| mebibytes(process, "Pss:")).sum();
    drop(sender);
    peers.into_iter().map(Peer::finish).for_each(drop);
    total
}

fn receive(leader: &mut Link) {
    let mut receiver = join(leader);
    let end = std::iter::repeat_with(|| receiver.next_frame(PATIENCE)).find_map(Result::err);
    assert!(matches!(end, Some(Error::StreamEnded)), "{end:?}");
}
