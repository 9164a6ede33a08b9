//! `vkWaitForFences`: any and all, timeouts, and shared and ordinary fences in one call.

use crate::support::*;

#[test]
fn every_mix_of_states_gives_the_right_answer() {
    alone(|| {
        let gpu = gpu();
        for states in 0..16u32 {
            let kind =
                |index: usize| [Kind::Fence, Kind::SignalledFence][states as usize >> index & 1];
            let fences = [
                gpu.shared(kind(0)),
                gpu.plain(kind(1)),
                gpu.shared(kind(2)),
                gpu.plain(kind(3)),
            ];
            for chosen in 1..16u32 {
                let indices = (0..4).filter(|index| chosen >> index & 1 == 1);
                let waited: Vec<_> = indices.map(|index| &fences[index]).collect();
                for (all, ready) in [
                    (true, states & chosen == chosen),
                    (false, states & chosen != 0),
                ] {
                    let expected = if ready { Ok(()) } else { TIMEOUT };
                    let result = gpu.wait_fences(&waited, all, 0);
                    assert_eq!(result, expected, "{chosen:04b} of {states:04b}, all: {all}");
                }
            }
        }
    });
}

#[test]
fn a_timeout_is_never_cut_short() {
    alone(|| {
        let gpu = gpu();
        let (shared, other) = (gpu.shared(Kind::Fence), gpu.shared(Kind::Fence));
        let (ordinary, ready) = (gpu.plain(Kind::Fence), gpu.shared(Kind::SignalledFence));
        assert_times_out(|nanos| gpu.wait_fences(&[&shared], true, nanos));
        assert_times_out(|nanos| gpu.wait_fences(&[&shared, &other], false, nanos));
        assert_times_out(|nanos| gpu.wait_fences(&[&shared, &ordinary], false, nanos));
        assert_times_out(|nanos| gpu.wait_fences(&[&ready, &ordinary], true, nanos));
    });
}

#[test]
fn a_huge_timeout_does_not_wrap_around() {
    alone(|| {
        let (exporter, importer) = (gpu(), gpu());
        let (original, import) = pair(Kind::Fence, &exporter, &importer);
        let wraps_as_32_bit_millis = (1 << 32) * 1_000_000;
        for nanos in [u64::MAX, u64::MAX - 1, 1 << 63, wraps_as_32_bit_millis] {
            let wait = || importer.wait_fences(&[&import], true, nanos);
            assert_sleeps_until(wait, || mark(&original));
            original.reset();
        }
    });
}

#[test]
fn wait_any_wakes_for_a_shared_or_an_ordinary_fence() {
    alone(|| {
        let mut peer = Peer::spawn(|parent| {
            let gpu = gpu();
            let fences = [(); 2].map(|()| accept(&gpu, Kind::Fence, parent));
            for fence in &fences {
                parent.expect("signal");
                mark(fence);
            }
        });
        let gpu = gpu();
        let [first, second] = [(); 2].map(|()| offer(&gpu, Kind::Fence, &mut peer));
        let ordinary = gpu.plain(Kind::Fence);
        let hold = gpu.hold();
        gpu.submit(Batch::new().fence(&ordinary));
        let any = || gpu.wait_fences(&[&first, &ordinary, &second], false, PATIENCE_NS);
        for fence in [&first, &second] {
            assert_sleeps_until(any, || peer.send("signal"));
            assert_marked(fence);
            fence.reset();
        }
        assert_sleeps_until(any, || hold.release());
        assert_marked(&ordinary);
        peer.finish();
    });
}

#[test]
fn wait_all_wakes_for_the_last_of_either_sort() {
    alone(|| {
        let (exporter, gpu) = (gpu(), gpu());
        for shared_comes_last in [false, true] {
            let (original, shared) = pair(Kind::Fence, &exporter, &gpu);
            let ordinary = gpu.plain(Kind::Fence);
            let (first, last) = match shared_comes_last {
                true => (&ordinary, &original),
                false => (&original, &ordinary),
            };
            mark(first);
            let hold = last.gpu.hold();
            last.gpu.submit(Batch::new().fence(last));
            let all = || gpu.wait_fences(&[&shared, &ordinary], true, PATIENCE_NS);
            assert_sleeps_until(all, || hold.release());
        }
    });
}

#[test]
fn a_wait_takes_more_fences_than_the_system_waits_on_at_once() {
    // Windows stops at 64 handles, and futex_waitv at 128 words.
    const COUNT: usize = 200;
    alone(|| {
        let (exporter, importer) = (gpu(), gpu());
        let pairs: Vec<_> = (0..COUNT)
            .map(|_| pair(Kind::Fence, &exporter, &importer))
            .collect();
        let imports: Vec<_> = pairs.iter().map(|(_, import)| import).collect();
        let wait = |all| importer.wait_fences(&imports, all, PATIENCE_NS);
        assert_sleeps_until(|| wait(false), || mark(&pairs[COUNT - 1].0));
        let signal_the_rest = || pairs[..COUNT - 1].iter().for_each(|(fence, _)| mark(fence));
        assert_sleeps_until(|| wait(true), signal_the_rest);
    });
}
