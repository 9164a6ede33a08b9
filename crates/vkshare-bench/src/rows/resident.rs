//! The resident memory that the layer adds to a process, its code and workers included.

use vkshare_testkit::{Batch, Gpu, Kind, Link, system_entry};

use super::Row;
use super::many_objects::population;
use crate::compare::Plan;
use crate::contender::{Setup, bare_gpu};
use crate::figure::{Figure, Unit};

pub const ROW: Row = Row {
    name: "resident",
    title: "resident memory that the layer adds",
    measure,
};

const MEBIBYTES: Unit = Unit(" MiB", 2);

fn measure(plan: &Plan) -> Vec<Figure> {
    let resident = |setup: Setup, role| {
        let mut peer = setup.launch().spawn(role);
        let mebibytes: f64 = peer.recv();
        peer.finish();
        mebibytes
    };
    let added = (0..plan.launches)
        .map(|_| resident(Setup::Emulating, sharing) - resident(Setup::Bare, bare));
    vec![Figure::new("with three shared objects in use", MEBIBYTES, added).required(4.0)]
}

fn sharing(parent: &mut Link) {
    let gpu = Gpu::new(&system_entry());
    let objects = population(&gpu, 3);
    // A wait before its signal needs every worker.
    gpu.submit(Batch::new().wait(&objects[0], 2));
    objects[0].signal(2);
    report(&gpu, parent);
}

fn bare(parent: &mut Link) {
    let gpu = bare_gpu();
    let (timeline, fence) = (gpu.plain(Kind::Timeline(0)), gpu.plain(Kind::Fence));
    gpu.submit(Batch::new().wait(&timeline, 2).fence(&fence));
    timeline.signal(2);
    report(&gpu, parent);
}

fn report(gpu: &Gpu, parent: &mut Link) {
    gpu.wait_idle();
    parent.send(mebibytes(std::process::id(), "Rss:"));
}

/// One of the kernel's totals of a process's memory.
pub fn mebibytes(process: u32, label: &str) -> f64 {
    let totals = std::fs::read_to_string(format!("/proc/{process}/smaps_rollup")).expect("/proc");
    let mut words = totals.split_whitespace().skip_while(|&word| word != label);
    let kibibytes = words.nth(1).and_then(|word| word.parse::<f64>().ok());
    kibibytes.expect("a size") / 1024.0
}
