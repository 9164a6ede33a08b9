//! Objects that are merely alive should cost neither time nor threads.

use vkshare_testkit::{Batch, Gpu, Kind, Link, Object, thread_count};

use super::Row;
use crate::compare::{Plan, compare};
use crate::contender::{Contender, Setup, serve, sharing_gpu};
use crate::figure::{Figure, Unit};

pub const ROW: Row = Row {
    name: "many-objects",
    title: "one signal from the queue and one wait, among other shared objects",
    measure,
};

const MANY: Contender = Contender::new("1,000 alive", Setup::Emulating, signal_and_wait::<1000>);
const FEW: Contender = Contender::new("10 alive", Setup::Emulating, signal_and_wait::<10>);

fn measure(plan: &Plan) -> Vec<Figure> {
    let mut figures = compare(&plan.finer(), MANY, &[(1.0, FEW)]).held_to(1.2, 1.0);
    let [many, few] = [count_threads::<1000>, count_threads::<10>].map(|role| {
        let mut peer = Setup::Emulating.launch().spawn(role);
        let threads: f64 = peer.recv();
        peer.finish();
        threads
    });
    figures.push(Figure::new("threads with 10", Unit::COUNT, [few]));
    figures.push(Figure::new("threads with 1,000", Unit::COUNT, [many]).required(few));
    figures
}

/// Shared objects of every kind, a timeline first, each of which the queue has used.
pub fn population(gpu: &Gpu, count: usize) -> Vec<Object<'_>> {
    let kinds = [Kind::Timeline(0), Kind::Fence, Kind::Binary]
        .into_iter()
        .cycle();
    let objects: Vec<_> = kinds.take(count).map(|kind| gpu.shared(kind)).collect();
    for object in &objects {
        if object.kind == Kind::Fence {
            gpu.submit(Batch::new().fence(object));
        } else {
            gpu.submit(Batch::new().signal(object, 1));
            gpu.submit(Batch::new().wait(object, 1));
        }
    }
    gpu.wait_idle();
    objects
}

fn signal_and_wait<const COUNT: usize>(parent: &mut Link) {
    let gpu = sharing_gpu();
    let (objects, mut value) = (population(&gpu, COUNT), 1);
    serve(parent, || {
        value += 1;
        gpu.submit(Batch::new().signal(&objects[0], value));
        objects[0].wait_for(value);
    });
    gpu.wait_idle();
}

fn count_threads<const COUNT: usize>(parent: &mut Link) {
    let gpu = sharing_gpu();
    let _objects = population(&gpu, COUNT);
    parent.send(thread_count());
}
