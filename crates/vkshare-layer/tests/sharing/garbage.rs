//! Whatever a peer writes into the shared state, timeouts work and nothing crashes.

use ash::prelude::VkResult;

use crate::support::os::{read_segment, write_segment};
use crate::support::*;

const SEEDS: u64 = 12;

fn garbage(seed: u64, len: usize) -> Vec<u8> {
    match seed {
        0 => vec![0; len],
        1 => vec![0xff; len],
        2 => vec![1; len],
        // Small numbers look like plausible counts, indices and states.
        3..=7 => pattern(seed, len / 4)
            .iter()
            .flat_map(|byte| [byte & 3, 0, 0, 0])
            .collect(),
        _ => pattern(seed, len),
    }
}

#[track_caller]
fn assert_is_an_answer(result: VkResult<()>) {
    let lost = Err(vk::Result::ERROR_DEVICE_LOST);
    assert!([Ok(()), TIMEOUT, lost].contains(&result), "{result:?}");
}

fn wait(object: &Object, nanos: u64) -> VkResult<()> {
    match object.kind {
        Kind::Fence => object.gpu.wait_fences(&[object], true, nanos),
        _ => object.gpu.wait_values(&[(object, u64::MAX)], true, nanos),
    }
}

#[test]
fn waits_return_and_queues_finish() {
    let launch = Launch::new().env("VKSHARE_EMULATE", "always");
    launch.allow_findings().alone(|| {
        let mut scribbler = Peer::spawn(|parent| {
            for seed in (0..SEEDS).flat_map(|seed| [seed; 3]) {
                let handle = parent.recv_handle();
                write_segment(&handle, 0, &garbage(seed, read_segment(&handle).len()));
                parent.send("written");
            }
        });
        let gpu = gpu();
        for seed in 0..SEEDS {
            eprintln!("seed {seed}");
            for kind in SYNC_KINDS {
                let object = gpu.shared(kind);
                let mut scribble = || {
                    scribbler.send_handle(&object.export());
                    scribbler.expect("written");
                };
                if kind == Kind::Binary {
                    scribble();
                } else {
                    std::thread::scope(|scope| {
                        scope.spawn(|| assert_is_an_answer(wait(&object, MOMENT_NS)));
                        scribble();
                    });
                    assert_is_an_answer(wait(&object, 0));
                    assert_is_an_answer(wait(&object, 1_000_000));
                }
                if kind == Kind::Fence {
                    object.reset();
                }
                mark(&object);
            }
        }
        scribbler.finish();
        let (original, import) = pair(TIMELINE, &gpu, &gpu);
        mark(&original);
        assert_marked(&import);
    });
}

#[test]
fn a_header_that_changes_after_the_import_is_not_read_again() {
    emulated(|| {
        let gpu = gpu();
        let original = gpu.shared(MEMORY);
        let handle = original.export();
        let import = gpu.import(MEMORY, &handle);
        for seed in 0..SEEDS {
            write_segment(&handle, 0, &garbage(seed, 4096));
            mark(&original);
            assert_marked(&import);
        }
    });
}
