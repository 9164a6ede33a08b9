//! Timeline semaphores, from the host and from queues.

use crate::support::*;

#[test]
fn hosts_and_queues_of_two_processes_count_together() {
    /// Each side waits for the other's value and answers, in every pairing of host and queue.
    fn count(gpu: &Gpu, timeline: &Object, first: u64) {
        for value in (first..first + 32).step_by(2) {
            let (queue_waits, queue_signals) = (value & 2 != 0, value >> (2 + first) & 1 != 0);
            match queue_waits {
                true => complete(gpu, Batch::new().wait(timeline, value)),
                false => timeline.wait_for(value),
            }
            assert_eq!(timeline.counter(), value);
            match queue_signals {
                true => complete(gpu, Batch::new().signal(timeline, value + 1)),
                false => timeline.signal(value + 1),
            }
        }
    }
    alone(|| {
        let mut peer = Peer::spawn(|parent| {
            let gpu = gpu();
            count(&gpu, &accept(&gpu, TIMELINE, parent), 1);
        });
        let gpu = gpu();
        let timeline = offer(&gpu, TIMELINE, &mut peer);
        count(&gpu, &timeline, 0);
        peer.finish();
        assert_eq!(timeline.counter(), 32);
    });
}

#[test]
fn an_import_takes_the_payloads_value_whether_higher_or_lower() {
    alone(|| {
        let (exporter, importer) = (gpu(), gpu());
        for own_initial in [0, 1000] {
            let original = exporter.shared(Kind::Timeline(10));
            let import = importer.import(Kind::Timeline(own_initial), &original.export());
            assert_eq!(import.counter(), 10);
            complete(&importer, Batch::new().wait(&import, 10));
            assert_blocked_until(&importer, Batch::new().wait(&import, 11), || {
                original.signal(11)
            });
            complete(&importer, Batch::new().signal(&import, 12));
            assert_eq!(original.counter(), 12);
        }
    });
}

#[test]
fn a_wait_before_the_signal_needs_its_own_value_or_more() {
    alone(|| {
        let (exporter, importer) = (gpu(), gpu());
        let (original, import) = pair(TIMELINE, &exporter, &importer);
        let [at_5, at_10] = [(); 2].map(|()| importer.plain(Kind::Fence));
        importer.submit(Batch::new().wait(&import, 5).fence(&at_5));
        importer.submit(Batch::new().wait(&import, 10).fence(&at_10));
        original.signal(4);
        assert_eq!(importer.wait_fences(&[&at_5], true, MOMENT_NS), TIMEOUT);
        complete(&exporter, Batch::new().signal(&original, 9));
        at_5.wait();
        assert_eq!(importer.wait_fences(&[&at_10], true, MOMENT_NS), TIMEOUT);
        original.signal(100);
        at_10.wait();
    });
}

#[test]
fn values_have_all_64_bits() {
    alone(|| {
        let (exporter, importer) = (gpu(), gpu());
        let (original, import) = pair(TIMELINE, &exporter, &importer);
        // Some steps leave the low word, which is all that a futex sees, as it was.
        for value in [1 << 32, 2 << 32, 1 << 63, u64::MAX - 1] {
            let wait = || importer.wait_values(&[(&import, value)], true, PATIENCE_NS);
            assert_sleeps_until(wait, || {
                complete(&exporter, Batch::new().signal(&original, value))
            });
            assert_eq!(import.counter(), value);
        }
        let last = Batch::new().wait(&import, u64::MAX);
        assert_blocked_until(&importer, last, || original.signal(u64::MAX));
    });
}

#[test]
fn a_host_signal_releases_the_own_devices_queue() {
    alone(|| {
        let gpu = gpu();
        let timeline = gpu.shared(TIMELINE);
        let batch = Batch::new().wait(&timeline, 1).signal(&timeline, 2);
        assert_blocked_until(&gpu, batch, || timeline.signal(1));
        assert_eq!(timeline.counter(), 2);
    });
}

#[test]
fn host_waits_mix_shared_and_ordinary_semaphores() {
    alone(|| {
        let (exporter, gpu) = (gpu(), gpu());
        let (original, shared) = pair(TIMELINE, &exporter, &gpu);
        let ordinary = gpu.plain(TIMELINE);
        let wait = |all, [s, o]: [u64; 2], nanos| {
            gpu.wait_values(&[(&shared, s), (&ordinary, o)], all, nanos)
        };
        assert_times_out(|nanos| gpu.wait_values(&[(&shared, 1)], true, nanos));
        assert_times_out(|nanos| wait(false, [1, 1], nanos));
        assert_times_out(|nanos| wait(true, [0, 1], nanos));
        assert_eq!(wait(true, [1, 0], 0), TIMEOUT);
        for ready in [[0, 0], [0, 1], [1, 0]] {
            assert_eq!(wait(false, ready, 0), Ok(()));
        }
        assert_sleeps_until(|| wait(false, [1, 1], u64::MAX), || original.signal(1));
        assert_sleeps_until(|| wait(false, [2, 1], u64::MAX), || ordinary.signal(1));
        assert_sleeps_until(|| wait(true, [2, 1], u64::MAX), || original.signal(2));
        assert_sleeps_until(|| wait(true, [2, 2], u64::MAX), || ordinary.signal(2));
        let from_the_queue = || complete(&gpu, Batch::new().signal(&ordinary, 3));
        assert_sleeps_until(|| wait(false, [3, 3], u64::MAX), from_the_queue);
    });
}

#[test]
fn one_signal_wakes_every_waiter_in_every_process() {
    fn wait_in_threads(timeline: &Object, once_asleep: impl FnOnce()) {
        std::thread::scope(|scope| {
            for value in 1..=8 {
                scope.spawn(move || timeline.wait_for(value));
            }
            std::thread::sleep(MOMENT);
            once_asleep();
        });
    }
    alone(|| {
        let mut peers = [(); 2].map(|()| {
            Peer::spawn(|parent| {
                let gpu = gpu();
                wait_in_threads(&accept(&gpu, TIMELINE, parent), || parent.send("asleep"));
            })
        });
        let gpu = gpu();
        let timeline = gpu.shared(TIMELINE);
        let handle = timeline.export();
        peers.iter_mut().for_each(|peer| peer.send_handle(&handle));
        peers.iter_mut().for_each(|peer| peer.expect("asleep"));
        wait_in_threads(&timeline, || timeline.signal(8));
        for peer in peers {
            peer.finish();
        }
    });
}
