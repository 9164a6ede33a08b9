//! The state of fences and semaphores, overwritten before an import, between calls and during them.

use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::Duration;

use vkshare::{Device, Fence, Semaphore, Timeline};
use vkshare_stress::{Campaign, Rng, Size};
use vkshare_testkit::{Batch, Gpu, Kind, Object, PATIENCE};

use super::damage::{self, COUNTER, edge};
use super::tally::{Answer, Outcome, Tally};
use super::target::{Imported, SYNC_KINDS, Target};
use super::vandal::{Vandal, serve};
use crate::supervise::Pulse;

const NAME: &str = "overwritten state";

/// Of six cases each: every kind, through raw Vulkan and through the library.
const ROUNDS: Size<u64> = Size {
    short: 40,
    long: 8_500,
    long_on_windows: 8_500,
};

#[test]
fn calls_return_and_queues_finish() {
    super::run(NAME, |link| super::measure(NAME, link, victim));
}

fn victim(campaign: &Campaign, pulse: &mut Pulse, tally: &Tally) {
    let (gpu, device) = (super::gpu(), Device::new().unwrap());
    let targets = [(); 2].map(|()| SYNC_KINDS.map(|kind| Target::new(&device, kind)));
    let mut vandal = Vandal::start(
        |victim| serve(victim, damage::state),
        targets.iter().flatten().map(|target| &target.handle),
    );
    let rounds = campaign.size(ROUNDS);
    let mut raw = Raw::import(&gpu, &targets[0]);
    let mut library = Library::import(&device, &targets[1], false);
    for round in 0..rounds {
        pulse.beat(round);
        let rng = &mut campaign.rng(round);
        let mut late_imports = None;
        thread::scope(|scope| {
            // Calls that are under way when the harm comes.
            let raw = &raw;
            if rng.u8(..8) == 0 {
                scope.spawn(move || raw.wait_for_ever(0));
                scope.spawn(move || raw.wait_for_ever(1));
            }
            if rng.bool() {
                raw.submit(rng, tally);
            }
            vandal.harm(round, rng.u8(..4) == 0, || {
                if rng.u8(..8) == 0 {
                    library = Library::import(&device, &targets[1], rng.bool());
                    late_imports = Some(Raw::import(&gpu, &targets[0]));
                    let target = rng.choice(&targets[1]).unwrap();
                    tally.call(|| target.inspect()).unwrap();
                }
                late_imports.as_ref().unwrap_or(raw).call(rng, tally);
                library.call(rng, tally, &device);
            });
            relent(&targets, raw);
        });
        gpu.wait_idle();
        (device.commands().unwrap().submit().unwrap().wait(PATIENCE)).unwrap();
        raw = late_imports.unwrap_or(raw);
        for target in targets.iter().flatten() {
            match rng.u8(..4) {
                0 => damage::word(&target.bytes, COUNTER).store(edge(rng, 0), SeqCst),
                _ => damage::clear_state(&target.bytes),
            }
        }
    }
    vandal.finish();
    let expected = [Answer::Success, Answer::Timeout, Answer::SignallerLost];
    tally.finish(campaign, 6 * rounds, &expected, Duration::from_secs(2));
}

/// A peer can withhold a signal for ever, on any driver. Once it gives in, all must go on.
fn relent(targets: &[[Target; 3]; 2], raw: &Raw) {
    for target in targets.iter().flatten() {
        damage::word(&target.bytes, COUNTER).store(u64::MAX, SeqCst);
        // Here the wake-up is left to a signal that finds the counter past it already.
        match std::ptr::eq(target, &targets[0][2]) {
            true => raw.timeline.signal(1),
            false => damage::wake(&target.bytes),
        }
    }
}

fn timeout(rng: &mut Rng) -> Duration {
    Duration::from_micros(rng.choice([0, 0, 0, 0, 0, 0, 1, 300]).unwrap())
}

struct Raw<'g> {
    fence: Object<'g>,
    binary: Object<'g>,
    timeline: Object<'g>,
    /// Ordinary ones, which are never signalled.
    bystanders: [Object<'g>; 2],
}

impl<'g> Raw<'g> {
    fn import(gpu: &'g Gpu, targets: &[Target; 3]) -> Self {
        let kinds = [Kind::Fence, Kind::Binary, Kind::Timeline(0)];
        let [fence, binary, timeline] =
            [0, 1, 2].map(|it| gpu.import(kinds[it], &targets[it].handle));
        Self {
            fence,
            binary,
            timeline,
            bystanders: [gpu.plain(kinds[0]), gpu.plain(kinds[2])],
        }
    }

    /// For the timeline, alone or as one of several.
    fn wait_for_ever(&self, others: usize) -> Answer {
        let points = vec![(&self.timeline, u64::MAX); 1 + others];
        (self.timeline.gpu.wait_values(&points, false, u64::MAX)).answer()
    }

    fn call(&self, rng: &mut Rng, tally: &Tally) {
        let Self {
            fence,
            timeline,
            bystanders: [other_fence, other_timeline],
            ..
        } = self;
        let gpu = fence.gpu;
        for _ in 0..4 {
            let (nanos, all) = (timeout(rng).as_nanos() as u64, rng.bool());
            let (count, value) = (rng.usize(1..=3), edge(rng, timeline.counter()));
            let points = [(timeline, value), (timeline, !value), (other_timeline, 1)];
            let _ = tally.call(|| match rng.u8(..8) {
                0 => fence.status().map(drop),
                1 | 2 => gpu.wait_fences(&[fence, fence, other_fence][..count], all, nanos),
                3..6 => gpu.wait_values(&points[..count], all, nanos),
                6 => {
                    fence.reset();
                    Ok(())
                }
                _ => {
                    timeline.signal(value);
                    Ok(())
                }
            });
        }
        self.submit(rng, tally);
    }

    fn submit(&self, rng: &mut Rng, tally: &Tally) {
        let mut batch = Batch::new();
        for semaphore in [&self.binary, &self.timeline] {
            let near = self.timeline.counter();
            if rng.bool() {
                batch = batch.wait(semaphore, edge(rng, near));
            }
            if rng.bool() {
                batch = batch.signal(semaphore, edge(rng, near));
            }
        }
        if rng.bool() {
            batch = batch.fence(&self.fence);
        }
        let submit = || (self.fence.gpu).submit_via(vkshare_testkit::Via::Submit, &[batch]);
        tally.call(submit).unwrap();
    }
}

struct Library {
    fence: Fence,
    binary: Semaphore,
    timeline: Timeline,
}

impl Library {
    fn import(device: &Device, targets: &[Target; 3], by_name: bool) -> Self {
        use crate::objects::library::Object;
        let import = |target: &Target| match by_name {
            true => target.by_name(device).unwrap(),
            false => target.by_ticket(device, &target.handle).unwrap(),
        };
        match targets.each_ref().map(import) {
            [
                Imported::Library(Object::Fence(fence)),
                Imported::Library(Object::Semaphore(binary)),
                Imported::Library(Object::Timeline(timeline)),
            ] => Self {
                fence,
                binary,
                timeline,
            },
            _ => unreachable!("the targets are of `SYNC_KINDS`"),
        }
    }

    fn call(&mut self, rng: &mut Rng, tally: &Tally, device: &Device) {
        let near = self.timeline.value().unwrap();
        for _ in 0..4 {
            let _ = tally.call(|| match rng.u8(..8) {
                0 => self.fence.is_signalled().map(drop),
                1 | 2 => self.fence.wait(timeout(rng)),
                3..6 => self.timeline.wait(edge(rng, near), timeout(rng)),
                6 => self.fence.reset(),
                _ => self.timeline.signal(edge(rng, near)),
            });
        }
        let submitted = tally.call(|| {
            let mut commands = device.commands()?;
            for choice in Vec::from_iter((0..4).filter(|_| rng.bool())) {
                match choice {
                    0 => commands.wait_semaphore(&self.binary),
                    1 => commands.signal_semaphore(&self.binary),
                    2 => commands.wait_timeline(&self.timeline, edge(rng, near)),
                    _ => commands.signal_timeline(&self.timeline, edge(rng, near)),
                }?;
            }
            match rng.bool() {
                true => commands.submit_with_fence(&mut self.fence),
                false => commands.submit(),
            }
        });
        if let Ok(submission) = submitted {
            let _ = tally.call(|| submission.wait(timeout(rng)));
        }
    }
}
