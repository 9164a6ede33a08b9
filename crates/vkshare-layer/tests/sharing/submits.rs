//! Every way to submit, in programs written for every version of Vulkan.

use vk::{
    API_VERSION_1_0 as V1_0, API_VERSION_1_1 as V1_1, API_VERSION_1_2 as V1_2,
    API_VERSION_1_3 as V1_3,
};

use crate::support::*;

/// Memory, a fence and binary semaphores, which need no timeline feature in the program.
fn share_without_timelines(program: &Gpu, via: Via, other: &Gpu) {
    let (memory, memory_import) = pair(Kind::Memory(4096), program, other);
    let (fence, fence_import) = pair(Kind::Fence, program, other);
    let (go, go_import) = pair(Kind::Binary, other, program);
    let (done, done_import) = pair(Kind::Binary, program, other);
    let buffer = program.buffer(4096, OPAQUE).bind(&memory, 0);
    memory.write(0, &[0; 4096]);

    let hold = other.hold();
    other.submit(Batch::new().signal(&go, 0));
    let batch = Batch::new().wait(&go_import, 0).commands(buffer.fill(!0));
    program
        .submit_via(via, &[batch.signal(&done, 0).fence(&fence)])
        .unwrap();
    assert_eq!(
        other.wait_fences(&[&fence_import], true, MOMENT_NS),
        TIMEOUT
    );
    assert_same_bytes(&memory_import.read(0, 4096), &[0; 4096]);
    hold.release();
    assert_marked(&done_import);
    assert_same_bytes(&memory_import.read(0, 4096), &[0xff; 4096]);
    fence_import.wait();
    program.wait_idle();
}

/// Shared and ordinary semaphores of both types, over several batches of one call.
fn share_everything_in_one_call(program: &Gpu, via: Via, other: &Gpu) {
    let (timeline, timeline_import) = pair(TIMELINE, program, other);
    let (binary, binary_import) = pair(Kind::Binary, program, other);
    let (fence, fence_import) = pair(Kind::Fence, program, other);
    let (own_timeline, own_binary) = (program.plain(TIMELINE), program.plain(Kind::Binary));
    let batches = [
        Batch::new()
            .signal(&own_binary, 0)
            .signal(&timeline, 1)
            .signal(&own_timeline, 10),
        Batch::new(),
        Batch::new()
            .wait(&own_timeline, 20)
            .wait(&timeline, 2)
            .wait(&own_binary, 0)
            .signal(&timeline, 3)
            .signal(&own_timeline, 30)
            .signal(&binary, 0),
        Batch::new().wait(&timeline, 4).fence(&fence),
    ];
    program.submit_via(via, &batches).unwrap();

    // An early batch's signal does not wait for a later batch.
    timeline_import.wait_for(1);
    own_timeline.wait_for(10);
    timeline_import.signal(2);
    assert_eq!(
        program.wait_values(&[(&timeline, 3)], true, MOMENT_NS),
        TIMEOUT
    );
    own_timeline.signal(20);
    timeline_import.wait_for(3);
    own_timeline.wait_for(30);
    assert_marked(&binary_import);
    assert_unmarked(&fence_import);
    timeline_import.signal(4);
    fence_import.wait();
    program.wait_idle();
}

#[test]
fn programs_without_timeline_semaphores() {
    alone(|| {
        let other = gpu();
        let unmentioned = [V1_0, V1_1, V1_2, V1_3].map(|api| (api, Timelines::Unmentioned));
        let refused = [
            (V1_1, Timelines::Feature(false)),
            (V1_2, Timelines::Feature(false)),
            (V1_3, Timelines::Vulkan12(false)),
        ];
        for (api, timelines) in unmentioned.into_iter().chain(refused) {
            eprintln!("version {api:#x} with {timelines:?}");
            let program = Gpu::builder(&entry()).api(api).timelines(timelines).build();
            share_without_timelines(&program, Via::Submit, &other);
        }
    });
}

#[test]
fn programs_with_timeline_semaphores() {
    alone(|| {
        let other = gpu();
        let feature = [V1_0, V1_1, V1_2].map(|api| (api, Timelines::Feature(true)));
        for (api, timelines) in feature
            .into_iter()
            .chain([(V1_3, Timelines::Vulkan12(true))])
        {
            eprintln!("version {api:#x} with {timelines:?}");
            let program = Gpu::builder(&entry()).api(api).timelines(timelines).build();
            share_everything_in_one_call(&program, Via::Submit, &other);
        }
    });
}

#[test]
fn submit2_in_both_spellings() {
    alone(|| {
        let other = gpu();
        for (api, via) in [(V1_1, Via::Submit2Khr), (V1_3, Via::Submit2)] {
            let builder = Gpu::builder(&entry()).api(api).synchronization2();
            share_everything_in_one_call(&builder.build(), via, &other);
            share_without_timelines(
                &builder.timelines(Timelines::Unmentioned).build(),
                via,
                &other,
            );
        }
    });
}

#[test]
fn a_submit_of_no_batches_signals_a_shared_fence_after_earlier_work() {
    alone(|| {
        let gpu = Gpu::builder(&entry()).api(V1_3).synchronization2().build();
        let (fence, observer) = pair(Kind::Fence, &gpu, &gpu);
        for second_version in [false, true] {
            let hold = gpu.hold();
            // SAFETY: the queue is locked, and the fence is unsignalled.
            let submitted = unsafe {
                match second_version {
                    false => gpu.device.queue_submit(*gpu.queue(), &[], fence.fence()),
                    true => gpu.device.queue_submit2(*gpu.queue(), &[], fence.fence()),
                }
            };
            submitted.unwrap();
            let wait = || gpu.wait_fences(&[&observer], true, PATIENCE_NS);
            assert_sleeps_until(wait, || hold.release());
            fence.reset();
        }
    });
}

/// The structure's arrays must stay as long as the semaphore arrays, whatever is added or dropped.
#[test]
fn a_device_group_structure_follows_the_semaphores() {
    alone(|| {
        let gpu = gpu();
        let (ready, done) = (gpu.shared(Kind::Binary), gpu.shared(Kind::Binary));
        let fence = gpu.shared(Kind::Fence);
        mark(&ready);
        let (waits, signals) = ([ready.semaphore()], [done.semaphore()]);
        let mut group = vk::DeviceGroupSubmitInfo::default()
            .wait_semaphore_device_indices(&[0])
            .signal_semaphore_device_indices(&[0]);
        let info = vk::SubmitInfo::default()
            .wait_semaphores(&waits)
            .wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS])
            .signal_semaphores(&signals)
            .push_next(&mut group);
        // SAFETY: the queue is locked, and the objects outlive the work.
        unsafe {
            gpu.device
                .queue_submit(*gpu.queue(), &[info], fence.fence())
        }
        .unwrap();
        fence.wait();
        assert_marked(&done);
    });
}
