//! A timeline's round trip between the queues of two processes.

use vkshare_testkit::{Batch, Gpu, Kind, Link, Object, Peer};

use super::Row;
use super::overhead::EMPTY_SUBMIT;
use crate::compare::compare;
use crate::contender::{Contender, Setup, follow, lead, sharing_gpu};
use crate::os::KERNEL_ROUND_TRIP;

pub const ROW: Row = Row {
    name: "queue-timeline",
    title: "timeline round trip between two queues, against the kernel's and three submits",
    measure: |plan| {
        let baseline = [(1.0, KERNEL_ROUND_TRIP), (3.0, EMPTY_SUBMIT)];
        compare(&plan.finer(), EMULATED, &baseline).held_to(1.5, 1.0)
    },
};

const EMULATED: Contender = Contender::new("emulated", Setup::Emulating, |parent| {
    let partner = Peer::spawn(|leader| answer(&sharing_gpu(), Kind::Timeline(0), leader));
    call(&sharing_gpu(), Kind::Timeline(0), parent, partner);
});

/// Each step signals from the queue, and ends when the queue has seen the partner's answer.
pub fn call(gpu: &Gpu, kind: Kind, parent: &mut Link, mut partner: Peer) {
    let [ping, pong] = [(); 2].map(|()| gpu.shared(kind));
    partner.send_handle(&ping.export());
    partner.send_handle(&pong.export());
    let (fence, mut value) = (gpu.plain(Kind::Fence), 0);
    lead(parent, partner, || {
        value += 1;
        gpu.submit(Batch::new().signal(&ping, value));
        run(&fence, Batch::new().wait(&pong, value));
    });
}

pub fn answer(gpu: &Gpu, kind: Kind, leader: &mut Link) {
    let [ping, pong] = [(); 2].map(|()| gpu.import(kind, &leader.recv_handle()));
    let (fence, mut value) = (gpu.plain(Kind::Fence), 0);
    follow(leader, || {
        value += 1;
        run(&fence, Batch::new().wait(&ping, value).signal(&pong, value));
    });
}

fn run(fence: &Object, batch: Batch) {
    fence.gpu.submit(batch.fence(fence));
    fence.wait();
    fence.reset();
}
