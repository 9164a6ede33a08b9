//! A peer is stopped at a random moment, and goes on later. Nobody may take it for dead.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use vkshare::{Device, Error, Receiver, stream_info};
use vkshare_stress::{Campaign, Rng, Size};
use vkshare_testkit::{PATIENCE, Peer, eventually, unique_name};

use crate::supervise::run_alone;
use crate::traffic::{
    Exchange, Part, Receiving, Role, Sending, Watch, drain, kill_blameless, strict,
};

const STOPS_OF_EACH_ROLE: Size<u32> = Size {
    short: 1,
    long: 17,
    long_on_windows: 17,
};
const TIMEOUT: Duration = Duration::from_millis(20);
/// Longer than any limit in the library. The long form's first stop of each role lasts so long.
const LONG_STOP: Duration = Duration::from_secs(11);

#[test]
fn stops() {
    run_alone("stops", strict(), || {
        let (campaign, device) = (Campaign::start("stops"), Device::new().unwrap());
        let watch = Watch::new(TIMEOUT);
        for role in Role::ALL {
            let (name, mut rng) = (unique_name("stops"), campaign.rng(role as u64));
            let (mut peer, ours) = (role.spawn(&name, role as u64), rng.fork());
            let mut stopper = Stopper {
                campaign: &campaign,
                device: &device,
                name: &name,
                role,
                peer: &mut peer,
                rng,
            };
            // It must last until the peer is killed, or the peer would fail.
            let _part = match role {
                Role::LatestReceiver => {
                    stopper.measure_rate(Sending::start(&device, &name, role.mode(), ours), &watch)
                }
                Role::LosslessReceiver => {
                    stopper.starve(Sending::start(&device, &name, role.mode(), ours), &watch)
                }
                Role::LatestSender | Role::LosslessSender => stopper.starve(
                    Receiving::join(&device, &name, PATIENCE, ours).unwrap(),
                    &watch,
                ),
                Role::Exporter => stopper.starve(
                    Exchange::join(&device, &name, PATIENCE, ours).unwrap(),
                    &watch,
                ),
                Role::Importer => stopper.starve(
                    Exchange::offer(&device, &name, ours)(PATIENCE).unwrap(),
                    &watch,
                ),
            };
            kill_blameless(peer);
        }
        let stops = campaign.size(STOPS_OF_EACH_ROLE) as usize * Role::ALL.len();
        campaign.figure("stops", stops);
        campaign.figure("waits that timed out", watch.timeouts());
        campaign.timing(
            "the latest timeout was late by",
            watch.most_late(),
            Duration::from_millis(250),
        );
    });
}

struct Stopper<'a> {
    campaign: &'a Campaign,
    device: &'a Device,
    name: &'a str,
    role: Role,
    peer: &'a mut Peer,
    rng: Rng,
}

impl Stopper<'_> {
    /// While the peer is stopped our waits must time out, and afterwards both must go on.
    fn starve(&mut self, mut part: impl Part + Send + 'static, watch: &Watch) -> Box<dyn Part> {
        let (steps, is_over) = (AtomicU64::new(0), AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| {
                while !is_over.load(Ordering::Relaxed) {
                    part.step(watch).unwrap();
                    steps.fetch_add(1, Ordering::Relaxed);
                }
            });
            self.peer.expect("ready");
            self.peer.expect("running");
            for stop in 0..self.campaign.size(STOPS_OF_EACH_ROLE) {
                thread::sleep(Duration::from_micros(self.rng.u64(..20_000)));
                self.peer.pause();
                let timeouts = watch.timeouts();
                eventually("waits time out", || watch.timeouts() >= timeouts + 3);
                self.linger(stop);
                self.peer.resume();
                // More than a ring holds, so the peer has done some.
                let goal = steps.load(Ordering::Relaxed) + 10;
                eventually("both go on", || steps.load(Ordering::Relaxed) >= goal);
            }
            is_over.store(true, Ordering::Relaxed);
        });
        Box::new(part)
    }

    /// With its queue idle, a *latest* sender needs no timeout at all.
    fn measure_rate(&mut self, mut sending: Sending, watch: &Watch) -> Box<dyn Part> {
        let frames = if self.campaign.is_long() { 500 } else { 20 };
        let time_frames = |sending: &mut Sending, device| {
            let start = Instant::now();
            for _ in 0..frames {
                drain(device);
                sending.send(Duration::ZERO).unwrap();
            }
            start.elapsed()
        };
        sending.sender.wait_for_receivers(1, PATIENCE).unwrap();
        let (mut running, mut stopped) = (Duration::ZERO, Duration::ZERO);
        for stop in 0..self.campaign.size(STOPS_OF_EACH_ROLE) {
            (0..10).for_each(|_| sending.step(watch).unwrap());
            running += time_frames(&mut sending, self.device);
            self.peer.pause();
            stopped += time_frames(&mut sending, self.device);
            let status = stream_info(self.name).unwrap().status;
            assert!(status.is_none_or(|it| it.images <= 4 + Receiver::MAX_FRAMES));
            self.linger(stop);
            self.peer.resume();
            sending.sender.flush(PATIENCE).unwrap();
            assert_eq!(sending.sender.receivers(), 1);
        }
        let what = "a latest sender's time a frame, its receiver stopped over running";
        self.campaign
            .timing(what, stopped.div_duration_f64(running), 1.2);
        Box::new(sending)
    }

    fn linger(&mut self, stop: u32) {
        if !self.campaign.is_long() {
            return;
        }
        let until = Instant::now()
            + match stop {
                0 => LONG_STOP,
                _ => Duration::from_millis(self.rng.u64(..700)),
            };
        if stop == 0 && matches!(self.role, Role::LatestSender | Role::LosslessSender) {
            let joined = Receiver::wait_for(self.device, self.name, TIMEOUT);
            assert!(matches!(joined, Err(Error::Timeout)), "{joined:?}");
            assert_eq!(stream_info(self.name).unwrap().status, None);
        }
        thread::sleep(until.saturating_duration_since(Instant::now()));
    }
}
