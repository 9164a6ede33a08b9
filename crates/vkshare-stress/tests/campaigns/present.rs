//! A present waits for a peer that withholds its signal, but not for ever.

use std::ffi::CStr;
use std::mem::transmute;
use std::thread;
use std::time::{Duration, Instant};

use ash::{khr, vk};
use vkshare_layer::Emulate;
use vkshare_stress::Campaign;
use vkshare_testkit::{
    Batch, Gpu, Kind, Launch, Link, Object, PATIENCE, Peer, Wrapper, take_findings,
};

use crate::supervise::run_alone;

const NAME: &str = "present";

/// How long `docs/layer.md` gives a signal to be submitted, and then to come.
const SUBMISSION: Duration = Duration::from_secs(2);
const COMPLETION: Duration = Duration::from_secs(60);

#[test]
fn a_present_waits_for_its_signal_within_limits() {
    // The wrapper is to be all that lies between the implementation and the driver.
    run_alone(NAME, Launch::new().env_remove("VKSHARE_LAYER"), || {
        let (campaign, mut peer) = (Campaign::start(NAME), Peer::spawn(hold_signals_back));
        // An instance prints a finding once, so each that is expected has its own.
        let (gpu, other) = (gpu(), gpu());
        let [late, withheld] = [(); 2].map(|()| gpu.shared(Kind::Binary));
        peer.send_handle(&late.export());
        peer.send_handle(&withheld.export());

        peer.expect("queued");
        thread::scope(|scope| {
            let presenter = scope.spawn(|| present(&late));
            // Meanwhile the first limit passes, which does not hold for a signal that is queued.
            let unsubmitted = other.shared(Kind::Binary);
            expect_to_give_up(&campaign, "never submitted", &unsubmitted, SUBMISSION);
            thread::sleep(Duration::from_millis(100));
            assert!(!presenter.is_finished(), "the present did not wait");
            peer.send("release");
        });
        assert!(take_findings().is_empty());

        peer.expect("queued");
        // The short form has no minute to spare.
        if campaign.is_long() {
            expect_to_give_up(&campaign, "held back", &withheld, SUBMISSION + COMPLETION);
        }
        peer.send("release");
        peer.finish();
    });
}

fn expect_to_give_up(campaign: &Campaign, what: &str, semaphore: &Object, limit: Duration) {
    let start = Instant::now();
    present(semaphore);
    let took = start.elapsed();
    let ids = Vec::from_iter(take_findings().into_iter().map(|found| found.id));
    assert_eq!(ids, ["vkshare-present-gave-up"]);
    assert!(took >= limit, "it gave up after only {took:?}");
    let what = format!("the wait for a signal that is {what}");
    campaign.timing(&what, took, limit + Duration::from_secs(1));
}

fn hold_signals_back(parent: &mut Link) {
    let gpu = gpu();
    for semaphore in [(); 2].map(|()| gpu.import(Kind::Binary, &parent.recv_handle())) {
        let hold = gpu.hold();
        gpu.submit(Batch::new().signal(&semaphore, 0));
        parent.send("queued");
        // If the present hangs, this ends it.
        parent.recv_within(COMPLETION + PATIENCE).unwrap();
        hold.release();
        gpu.wait_idle();
    }
}

fn present(semaphore: &Object) {
    let (gpu, waits) = (semaphore.gpu, [semaphore.semaphore()]);
    let commands = khr::swapchain::Device::new(&gpu.instance, &gpu.device);
    let info = vk::PresentInfoKHR::default().wait_semaphores(&waits);
    // SAFETY: the queue is locked, and the wrapper looks at nothing.
    unsafe { commands.queue_present(*gpu.queue(), &info) }.unwrap();
}

fn gpu() -> Gpu {
    // SAFETY: the wrapper behaves as a `vkGetInstanceProcAddr`.
    let entry =
        unsafe { vkshare_layer::internal::entry_over(Blind::LOOKUP, Some(Emulate::Always)) };
    Gpu::new(&entry.unwrap())
}

/// Presents nothing, and so needs no window.
struct Blind;

impl Wrapper for Blind {
    fn wrap(name: &CStr, real: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
        extern "system" fn succeed(_: vk::Queue, _: *const vk::PresentInfoKHR) -> vk::Result {
            vk::Result::SUCCESS
        }
        if name != c"vkQueuePresentKHR" {
            return real;
        }
        // SAFETY: Vulkan hands out every command as a void function, to be cast back.
        unsafe { transmute::<vk::PFN_vkQueuePresentKHR, vk::PFN_vkVoidFunction>(succeed) }
    }
}
