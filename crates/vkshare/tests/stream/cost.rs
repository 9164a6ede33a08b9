//! What a stream takes from its processes.

use vkshare::{Mode, Receiver};
use vkshare_testkit::{CountingAllocator, Link, PATIENCE, eventually, handle_count, thread_count};

use crate::support::*;

/// Pools and queues grow now and then, whenever the load makes them deeper than before. Any
/// allocation that comes with frames would show in every round.
fn fewest_allocations(peer: &mut Link, mut step: impl FnMut()) -> u64 {
    let mut round = || {
        peer.meet("round");
        CountingAllocator::during(|| (0..10).for_each(|_| step()))
    };
    (0..20).map(|_| round()).min().unwrap()
}

#[test]
fn frames_allocate_nothing_in_the_steady_state() {
    strictly(|| {
        for mode in [Mode::Latest, Mode::Lossless] {
            let (mut sender, name) = start(&device(), mode);
            let mut peer = spawn_with(&name, |parent| {
                let (mut receiver, mut pixels) = (join(parent), pixels(0, SMALL));
                let step = || {
                    receiver
                        .next_frame(PATIENCE)
                        .unwrap()
                        .read(&mut pixels)
                        .unwrap()
                };
                assert_eq!(fewest_allocations(parent, step), 0);
            });
            let pixels = pixels(0, SMALL);
            sender.wait_for_receivers(1, PATIENCE).unwrap();
            let step = || {
                sender.send(&pixels, PATIENCE).unwrap();
                sender.flush(PATIENCE).unwrap();
            };
            assert_eq!(fewest_allocations(&mut peer, step), 0);
            peer.finish();
        }
    });
}

#[test]
fn streams_that_come_and_go_leave_no_handle_or_thread() {
    strictly(|| {
        let device = device();
        let cycle = || {
            let (mut sender, name) = start(&device, Mode::Latest);
            let mut receiver = Receiver::connect(&device, &name).unwrap();
            send(&mut sender, 1);
            next(&mut receiver);
            drop((sender, receiver));
            // Batches keep what they used until they are retired.
            device
                .commands()
                .unwrap()
                .submit()
                .unwrap()
                .wait(PATIENCE)
                .unwrap();
        };
        (0..2).for_each(|_| cycle());
        let (handles, threads) = (handle_count(), thread_count());
        (0..8).for_each(|_| cycle());
        eventually("the counts fall back", || {
            handle_count() <= handles && thread_count() <= threads
        });
    });
}
