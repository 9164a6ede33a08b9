//! Runs the protocol under `loom`, over models of a futex and of Windows' named events.
//! A lost wake-up leaves a thread asleep for ever, which `loom` reports as a deadlock.

use std::collections::BTreeSet;
use std::sync::Arc;

use loom::sync::atomic::{AtomicU32, AtomicU64, Ordering, fence};
use loom::sync::{Condvar, Mutex};
use loom::thread;

use super::protocol::{self, Bell, Watched};

#[derive(Clone, Copy, PartialEq)]
enum Kernel {
    /// Compares the word as it puts a thread to sleep, and remembers no wake-up.
    Futex,
    /// Never sees the word. An event is set only if somebody has made it, and stays set.
    Events,
}

#[derive(Default)]
struct Objects {
    made: BTreeSet<(usize, u32)>,
    set: BTreeSet<(usize, u32)>,
}

struct Machine {
    kernel: Kernel,
    objects: Mutex<Objects>,
    scheduler: Condvar,
    values: [AtomicU64; 2],
    epochs: [AtomicU32; 2],
}

struct ModelBell<'a>(&'a Machine, usize);

impl Bell for ModelBell<'_> {
    type Armed = (usize, u32);

    fn epoch(&self) -> u32 {
        let epoch = self.0.epochs[self.1].load(Ordering::Relaxed);
        fence(Ordering::Acquire);
        epoch
    }

    fn advance(&self) -> u32 {
        self.0.epochs[self.1].fetch_add(1, Ordering::Release)
    }

    fn wake(&self, epoch: u32) {
        let mut objects = self.0.objects.lock().unwrap();
        if objects.made.contains(&(self.1, epoch)) {
            objects.set.insert((self.1, epoch));
        }
        self.0.scheduler.notify_all();
    }

    fn arm(&self, epoch: u32) -> Self::Armed {
        if self.0.kernel == Kernel::Events {
            self.0.objects.lock().unwrap().made.insert((self.1, epoch));
        }
        (self.1, epoch)
    }
}

impl Machine {
    fn block(&self, watched: &[Watched<ModelBell>]) {
        let mut objects = self.objects.lock().unwrap();
        match self.kernel {
            Kernel::Futex if watched.iter().any(Watched::has_rung) => {}
            Kernel::Futex => drop(self.scheduler.wait(objects)),
            Kernel::Events => {
                while !watched.iter().any(|one| objects.set.contains(&one.armed)) {
                    objects = self.scheduler.wait(objects).unwrap();
                }
            }
        }
    }

    fn signal(&self, counter: usize, value: u64) {
        self.values[counter].fetch_max(value, Ordering::Release);
        protocol::ring(&ModelBell(self, counter));
    }

    fn wait_any(&self, targets: &[(usize, u64)]) {
        let ready = || {
            let reached = |&(counter, value): &(usize, u64)| {
                self.values[counter].load(Ordering::Relaxed) >= value
            };
            targets.iter().any(reached)
        };
        while !ready() {
            let bells = targets.iter().map(|&(counter, _)| ModelBell(self, counter));
            protocol::sleep_unless(bells, ready, |watched| self.block(watched));
        }
    }
}

fn explore(kernel: Kernel, threads: &'static [fn(&Machine)]) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(3);
    builder.check(move || {
        let machine = Arc::new(Machine {
            kernel,
            objects: Mutex::default(),
            scheduler: Condvar::new(),
            values: Default::default(),
            epochs: Default::default(),
        });
        let spawn = |body: &fn(&Machine)| {
            let (body, machine) = (*body, machine.clone());
            thread::spawn(move || body(&machine))
        };
        let others: Vec<_> = threads[1..].iter().map(spawn).collect();
        threads[0](&machine);
        others.into_iter().for_each(|other| other.join().unwrap());
    });
}

fn explore_both(threads: &'static [fn(&Machine)]) {
    explore(Kernel::Futex, threads);
    explore(Kernel::Events, threads);
}

#[test]
fn one_signal_wakes_two_waiters() {
    explore_both(&[
        |machine| machine.signal(0, 1),
        |machine| machine.wait_any(&[(0, 1)]),
        |machine| machine.wait_any(&[(0, 1)]),
    ]);
}

#[test]
fn racing_signallers_wake_a_waiter_for_the_higher_value() {
    explore_both(&[
        |machine| machine.wait_any(&[(0, 2)]),
        |machine| machine.signal(0, 1),
        |machine| machine.signal(0, 2),
    ]);
}

#[test]
fn a_wait_for_any_wakes_on_its_last_word() {
    explore_both(&[
        |machine| machine.wait_any(&[(0, 2), (1, 1)]),
        |machine| {
            machine.signal(0, 1);
            machine.signal(1, 1);
        },
    ]);
}

/// Shows that the model can see a lost wake-up at all.
#[test]
#[should_panic(expected = "deadlock")]
fn ringing_before_the_change_loses_a_wake_up() {
    explore(
        Kernel::Events,
        &[
            |machine| machine.wait_any(&[(0, 1)]),
            |machine| {
                protocol::ring(&ModelBell(machine, 0));
                machine.values[0].store(1, Ordering::Release);
            },
        ],
    );
}
