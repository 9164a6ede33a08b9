//! Several instances, devices and threads in one process.

use std::thread;

use crate::support::*;

#[test]
fn devices_of_one_instance_and_of_another_share_a_payload() {
    alone(|| {
        let (first, foreign) = (gpu(), gpu());
        let sibling = Gpu::builder(&entry()).build_on(&first.instance);
        let unshared = Gpu::builder(&entry())
            .without_sharing()
            .build_on(&first.instance);
        for kind in KINDS {
            let original = sibling.shared(kind);
            let handle = original.export();
            mark(&first.import(kind, &handle));
            assert_marked(&foreign.import(kind, &handle));
            let ordinary = unshared.plain(kind);
            mark(&ordinary);
            assert_marked(&ordinary);
        }
        drop((sibling, unshared, foreign));
        let (original, import) = pair(Kind::Fence, &first, &first);
        mark(&original);
        assert_marked(&import);
    });
}

/// Drivers reuse an object's address at once, and state that is keyed by it must not linger.
#[test]
fn an_ordinary_object_inherits_nothing_from_a_destroyed_shared_one() {
    alone(|| {
        let gpu = gpu();
        for kind in [Kind::Fence, TIMELINE] {
            let original = gpu.shared(kind);
            let handle = original.export();
            mark(&original);
            for _ in 0..20 {
                drop(gpu.import(kind, &handle));
                assert_unmarked(&gpu.plain(kind));
            }
        }
    });
}

#[test]
fn threads_make_share_and_destroy_objects_at_once() {
    alone(|| {
        let devices = [gpu(), gpu()];
        thread::scope(|scope| {
            for worker in 0..6 {
                let (exporter, importer) = (&devices[worker % 2], &devices[worker / 3]);
                scope.spawn(move || {
                    for kind in KINDS.into_iter().cycle().skip(worker).take(24) {
                        let (original, import) = pair(kind, exporter, importer);
                        mark(&original);
                        assert_marked(&import);
                    }
                });
            }
        });
    });
}

#[test]
fn threads_with_their_own_instances_pass_a_count_around() {
    const THREADS: u64 = 4;
    const END: u64 = 200;
    alone(|| {
        let owner = gpu();
        let counter = owner.shared(TIMELINE);
        let handle = &counter.export();
        thread::scope(|scope| {
            for turn in 0..THREADS {
                scope.spawn(move || {
                    let gpu = gpu();
                    let counter = gpu.import(TIMELINE, handle);
                    for value in (turn..END).step_by(THREADS as usize) {
                        gpu.submit(
                            Batch::new()
                                .wait(&counter, value)
                                .signal(&counter, value + 1),
                        );
                    }
                    gpu.wait_idle();
                });
            }
        });
        assert_eq!(counter.counter(), END);
    });
}

/// Leaves a wait and a signal pending on each of `count` objects, and counts the threads then.
fn threads_while_busy(gpu: &Gpu, count: usize) -> usize {
    let timelines: Vec<_> = (0..count).map(|_| gpu.shared(TIMELINE)).collect();
    for timeline in &timelines {
        gpu.submit(Batch::new().wait(timeline, 1).signal(timeline, 2));
    }
    let threads = thread_count();
    timelines
        .iter()
        .rev()
        .for_each(|timeline| timeline.signal(1));
    gpu.wait_idle();
    assert!(timelines.iter().all(|timeline| timeline.counter() == 2));
    threads
}

#[test]
fn workers_start_with_sharing_do_not_multiply_and_end_with_the_device() {
    emulated(|| {
        let owner = gpu();
        let builder = Gpu::builder(&entry());
        // Drivers start threads too, some of them at the first use.
        let warmed_up = |builder: GpuBuilder| {
            let gpu = builder.build_on(&owner.instance);
            gpu.hold().release();
            complete(&gpu, Batch::new());
            gpu
        };
        let bare = warmed_up(builder.clone().without_sharing());
        let with_a_bare_device = thread_count();
        drop(bare);
        thread::sleep(MOMENT);
        let (with_no_device, handles) = (thread_count(), handle_count());

        let gpu = warmed_up(builder);
        eventually("nothing shared needs no worker", || {
            thread_count() <= with_a_bare_device
        });
        let with_few = threads_while_busy(&gpu, 3);
        assert!(threads_while_busy(&gpu, 150) <= with_few);
        drop(gpu);
        eventually("the workers end", || thread_count() <= with_no_device);
        // A process may keep what all its devices have in common, but only once.
        let kept = handle_count();
        threads_while_busy(&warmed_up(Gpu::builder(&entry())), 3);
        assert!(
            handle_count() <= kept,
            "{handles} handles, then {kept}, then more"
        );
    });
}
