//! Shared state that a peer has overwritten, which only the inside of the crate can reach.

use std::time::Duration;

use vkshare_testkit::{PATIENCE, pattern, unique_name};

use super::{FrameFormat, HOLDS, Mode, Receiver, Sender, SenderOptions};
use crate::{Device, Error};

/// Small values, which are nearly right, and wild ones.
fn garbage(seed: u64) -> [u64; 8] {
    let bytes = pattern(seed, 64);
    std::array::from_fn(
        |index| match u64::from_le_bytes(bytes.as_chunks().0[index]) {
            word if word % 4 == 0 => word,
            word if word % 16 == 1 => u64::MAX,
            word => (word >> 8) % 12,
        },
    )
}

fn stream(device: &Device, mode: Mode) -> (Sender, Receiver) {
    let (name, options) = (unique_name("garbage"), SenderOptions::new().mode(mode));
    let sender = Sender::with_options(device, &name, FrameFormat::rgba8(1, 1), &options).unwrap();
    (sender, Receiver::connect(device, &name).unwrap())
}

#[test]
fn garbage_in_the_stream_page_gives_a_frame_or_an_error() {
    let (device, mut malformed) = (Device::new().unwrap(), 0);
    for mode in [Mode::Latest, Mode::Lossless] {
        let (mut sender, mut receiver) = stream(&device, mode);
        for _ in 0..3 {
            sender.send(&[0; 4], PATIENCE).unwrap();
        }
        sender.hub.drawn.wait(3, PATIENCE).unwrap();
        for seed in 0..500 {
            let ([published, count, slot, _, image, time, ..], page) =
                (garbage(seed), &sender.hub.page);
            page.set_published(published);
            page.set_slot_count(count as usize);
            page.set_image(slot as usize % 8, image);
            // Late, since a receiver that has had every frame looks no further.
            page.set_frame(
                slot as usize % 8,
                if seed < 400 {
                    u64::MAX - seed
                } else {
                    seed % 4
                },
                time,
            );
            match receiver.next_frame(Duration::ZERO) {
                Ok(frame) => frame.read(&mut [0; 4]).unwrap(),
                Err(Error::Malformed { .. }) => malformed += 1,
                Err(Error::SenderLost | Error::Timeout) => {}
                Err(other) => panic!("seed {seed}: {other}"),
            }
        }
    }
    assert!(malformed > 0);
}

#[test]
fn garbage_in_a_seat_neither_stops_a_latest_sender_nor_bloats_its_ring() {
    let (mut sender, _receiver) = stream(&Device::new().unwrap(), Mode::Latest);
    let seat = sender.hub.board().seats[0].clone();
    for seed in 0..300 {
        let words = garbage(seed);
        seat.page.set_taken(words[7]);
        for index in 0..HOLDS {
            seat.page
                .begin_hold(index, seed.saturating_sub(words[index]));
            seat.page.end_hold(index, words[HOLDS + index]);
        }
        sender.begin_frame(PATIENCE).unwrap().publish().unwrap();
        assert!(sender.hub.status().images <= 4 + HOLDS);
    }
}

#[test]
fn a_timeline_that_jumps_past_the_frames_means_a_lost_sender() {
    let (sender, mut receiver) = stream(&Device::new().unwrap(), Mode::Latest);
    sender.hub.drawn.signal(1000).unwrap();
    assert!(matches!(
        receiver.next_frame(PATIENCE),
        Err(Error::SenderLost)
    ));
}
