//! How soon waits end when their signaller is killed.

use std::thread;
use std::time::{Duration, Instant};

use ash::vk;
use vkshare_testkit::{Batch, Kind, Link, Object, PATIENCE_NS, Peer};

use super::Row;
use crate::compare::Plan;
use crate::contender::{Setup, sharing_gpu};
use crate::figure::{Figure, Unit};

pub const ROW: Row = Row {
    name: "dead-signaller",
    title: "from killing a signaller until a host wait and a queue have both ended",
    measure,
};

fn measure(plan: &Plan) -> Vec<Figure> {
    let slowest = (0..plan.launches).map(|launch| {
        let mut peer = Setup::Emulating.launch().allow_findings().spawn(outlive);
        // Deaths are looked for periodically, so each comes at another point of the period.
        peer.send(10 + 45 * launch);
        let millis: f64 = peer.recv();
        peer.finish();
        millis
    });
    let slowest = slowest.reduce(f64::max);
    vec![Figure::new("slowest", Unit::MILLISECONDS, slowest).required(1000.0)]
}

/// A process that has queued a signal of value 1, and holds it back until it is killed.
pub fn stalled_signaller(timeline: &Object) -> Peer {
    let mut peer = Peer::spawn(|parent| {
        let gpu = sharing_gpu();
        let timeline = gpu.import(Kind::Timeline(0), &parent.recv_handle());
        let _hold = gpu.hold();
        gpu.submit(Batch::new().signal(&timeline, 1));
        parent.meet("queued");
    });
    peer.send_handle(&timeline.export());
    peer.expect("queued");
    peer
}

fn outlive(parent: &mut Link) {
    let (gpu, delay) = (sharing_gpu(), Duration::from_millis(parent.recv()));
    let timeline = gpu.shared(Kind::Timeline(0));
    let signaller = stalled_signaller(&timeline);
    gpu.submit(Batch::new().wait(&timeline, 1));
    let killer = thread::spawn(move || {
        thread::sleep(delay);
        let killed = Instant::now();
        signaller.kill();
        killed
    });
    let waited = gpu.wait_values(&[(&timeline, 1)], true, PATIENCE_NS);
    assert_eq!(waited, Err(vk::Result::ERROR_DEVICE_LOST));
    gpu.wait_idle();
    let ended = Instant::now();
    parent.send((ended - killer.join().expect("the kill")).as_secs_f64() * 1e3);
}
