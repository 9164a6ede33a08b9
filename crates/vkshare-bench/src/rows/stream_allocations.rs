//! The heap allocations of a stream in its steady state, on all threads of both processes.

use vkshare::{Device, Mode};
use vkshare_testkit::{CountingAllocator, Link, PATIENCE, Peer};

use super::Row;
use super::handover::{THUMBNAIL, hand_over, join, start_sender};
use crate::contender::Setup;
use crate::figure::{Figure, Unit};

pub const ROW: Row = Row {
    name: "stream-allocations",
    title: "heap allocations in 1000 frames",
    measure: |_| {
        let mut peer = Setup::Bare.launch().spawn(send);
        let figures = ["sender", "receiver"].map(|side| {
            Figure::new(side, Unit::COUNT, [(); ROUNDS].map(|()| peer.recv())).required(0.0)
        });
        peer.finish();
        figures.into()
    },
};

const ROUNDS: usize = 9;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

fn count(mut step: impl FnMut()) -> [u64; ROUNDS] {
    [(); ROUNDS].map(|()| CountingAllocator::during(|| (0..1000).for_each(|_| step())))
}

fn send(parent: &mut Link) {
    let mut partner = Peer::spawn(|leader| {
        let mut receiver = join(leader);
        let counts = count(|| drop(receiver.next_frame(PATIENCE).expect("a frame")));
        counts.into_iter().for_each(|count| leader.send(count));
    });
    let (mut sender, name) =
        start_sender(&Device::new().expect("a device"), Mode::Lossless, THUMBNAIL);
    partner.send(name);
    sender.wait_for_receivers(1, PATIENCE).expect("the partner");
    let counts = count(|| hand_over(&mut sender));
    counts.into_iter().for_each(|count| parent.send(count));
    (0..ROUNDS).for_each(|_| parent.send(partner.recv::<u64>()));
    partner.finish();
}
