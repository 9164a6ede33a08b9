//! Which call is to fail. The hooks ask here; they may not allocate, so it is all atomics.

use std::backtrace::Backtrace;
use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

/// What a call fails for.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Cause {
    /// Any call to the system, for lack of memory.
    Memory = 1,
    /// A call to the system that makes a handle, for lack of those.
    Handles,
    /// A call to the driver.
    Driver,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Fault {
    /// The call with this index fails, among those that can fail for the cause.
    Once(Cause, usize),
    /// So do all after it, such as those that clear up.
    From(Cause, usize),
    /// Like `Once`, among the calls of the threads that serve the operation.
    #[cfg(unix)]
    InServer(Cause, usize),
    /// Only so many more descriptors can really be opened.
    #[cfg(unix)]
    Spare(usize),
}

const NO_CAUSE: usize = 0;

static CAUSE: AtomicUsize = AtomicUsize::new(NO_CAUSE);
static FIRST: AtomicUsize = AtomicUsize::new(0);
static LAST: AtomicUsize = AtomicUsize::new(0);
static IN_SERVER: AtomicBool = AtomicBool::new(false);
static CALLS: AtomicUsize = AtomicUsize::new(0);
static IN_DRIVER: AtomicBool = AtomicBool::new(false);
static IS_TRACING: AtomicBool = AtomicBool::new(false);
static TRACES: Mutex<Vec<Backtrace>> = Mutex::new(Vec::new());

thread_local! {
    static IS_OPERATING: Cell<bool> = const { Cell::new(false) };
}

impl Fault {
    pub fn cause(self) -> Cause {
        match self {
            Self::Once(cause, _) | Self::From(cause, _) => cause,
            #[cfg(unix)]
            Self::InServer(cause, _) => cause,
            #[cfg(unix)]
            Self::Spare(_) => Cause::Handles,
        }
    }

    /// Runs `operation` with this fault, and says whether it got as far as the fault. With
    /// `is_traced`, the stack of the failed call is kept.
    pub fn during<T, E>(
        self,
        is_traced: bool,
        operation: impl FnOnce() -> Result<T, E>,
    ) -> (Result<T, E>, bool) {
        let (first, last, in_server) = match self {
            Self::Once(_, index) => (index, index, false),
            Self::From(_, index) => (index, usize::MAX, false),
            #[cfg(unix)]
            Self::InServer(_, index) => (index, index, true),
            #[cfg(unix)]
            Self::Spare(count) => {
                let outcome = super::system::with_spare_descriptors(count, operation);
                let has_failed = outcome.is_err();
                return (outcome, has_failed);
            }
        };
        FIRST.store(first, SeqCst);
        LAST.store(last, SeqCst);
        IN_SERVER.store(in_server, SeqCst);
        IS_TRACING.store(is_traced && first == last, SeqCst);
        CALLS.store(0, SeqCst);
        IS_OPERATING.set(true);
        CAUSE.store(self.cause() as usize, SeqCst);
        let outcome = operation();
        CAUSE.store(NO_CAUSE, SeqCst);
        IS_OPERATING.set(false);
        (outcome, CALLS.load(SeqCst) > first)
    }
}

/// Whether this thread is the one that runs the operation.
pub fn is_operating() -> bool {
    IS_OPERATING.get()
}

/// Counts a call, and says which of its `causes` it must fail for, if any.
pub fn strikes(causes: &[Cause], on_operating_thread: bool) -> Option<Cause> {
    let armed = CAUSE.load(SeqCst);
    let cause = causes.iter().find(|&&cause| cause as usize == armed)?;
    if on_operating_thread == IN_SERVER.load(SeqCst) || IN_DRIVER.load(SeqCst) {
        return None;
    }
    let failing = FIRST.load(SeqCst)..=LAST.load(SeqCst);
    let index = CALLS.fetch_add(1, SeqCst);
    failing.contains(&index).then_some(*cause)
}

/// Runs a call of the driver's, whose own calls to the system are not ours to fail.
pub fn in_driver<T>(call: impl FnOnce() -> T) -> T {
    if !is_operating() {
        return call();
    }
    IN_DRIVER.store(true, SeqCst);
    let result = call();
    IN_DRIVER.store(false, SeqCst);
    result
}

/// Call it on the thread whose call has just been failed.
pub fn trace() {
    if IS_TRACING.load(SeqCst) {
        let stack = Backtrace::force_capture();
        TRACES.lock().unwrap().push(stack);
    }
}

pub fn take_traces() -> Vec<Backtrace> {
    std::mem::take(&mut TRACES.lock().unwrap())
}

/// Any function of up to eight integers or pointers. On x86-64 the caller clears the stack, so a
/// hook of this type can stand in for one that has fewer.
pub type AnyFunction =
    unsafe extern "system" fn(usize, usize, usize, usize, usize, usize, usize, usize) -> usize;

/// One [`AnyFunction`] for each of the indices, which calls `$hook` with the index and a closure
/// that passes the arguments on to the real function.
macro_rules! stand_ins {
    ($hook:path; $($index:literal)*) => {{
        unsafe extern "system" fn stand_in<const INDEX: usize>(
            a: usize, b: usize, c: usize, d: usize, e: usize, f: usize, g: usize, h: usize,
        ) -> usize {
            // SAFETY: the arguments are the caller's, for the function that this stands in for.
            $hook(INDEX, |real: AnyFunction| unsafe { real(a, b, c, d, e, f, g, h) })
        }
        [$(stand_in::<$index> as AnyFunction),*]
    }};
}
pub(super) use stand_ins;
