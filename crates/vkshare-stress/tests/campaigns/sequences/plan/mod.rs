//! Turning steps into valid calls, each with the answers that the model allows.

mod host;
mod queue;

use vkshare_testkit::Kind;

use super::call::Call;
use super::model::{Model, Payload, Point, Sort};
use super::step::{Pick, Step};

/// The calls for `steps`, then calls that let the queues finish and look at every object.
pub fn plan(steps: &[Step], is_native: bool) -> Vec<Call> {
    let mut planner = Planner::default();
    planner.model.is_native = is_native;
    let mut calls = Vec::new();
    for step in steps {
        let mut next = planner.clone();
        if next.take(step).is_some() && next.clone().unblock().is_some() {
            calls.append(&mut next.calls);
            planner = next;
        }
    }
    planner.conclude();
    calls.append(&mut planner.calls);
    calls
}

#[derive(Clone, Copy)]
struct Object {
    device: usize,
    sort: Sort,
    permanent: usize,
    temporary: Option<usize>,
    is_created_shared: bool,
    is_import: bool,
    was_exported: bool,
}

/// Its methods give `None` where the step would not be valid.
#[derive(Clone, Default)]
struct Planner {
    model: Model,
    objects: Vec<Option<Object>>,
    /// The payload of each.
    handles: Vec<Option<usize>>,
    markers: usize,
    calls: Vec<Call>,
}

impl Planner {
    fn take(&mut self, step: &Step) -> Option<()> {
        match *step {
            Step::Create {
                device,
                kind,
                is_shared,
            } => {
                self.create(device, kind, is_shared);
                Some(())
            }
            Step::Export(pick) => self.export(pick),
            Step::CloseHandle(pick) => {
                let (handle, _) = pick.among(live(&self.handles))?;
                self.handles[handle] = None;
                self.emit(Call::CloseHandle(handle))
            }
            Step::Import {
                handle,
                device,
                into,
                is_temporary,
            } => self.import(handle, device, into, is_temporary),
            Step::Submit {
                device,
                via,
                ref batches,
                fence,
            } => self.submit(device, via, batches, fence),
            Step::Signal(wish) => self.signal(wish),
            Step::Wait {
                ref objects,
                all,
                is_patient,
            } => self.wait(objects, all, is_patient),
            Step::WaitIdle(device) => self.wait_idle(device),
            Step::Reset(ref picks) => self.reset(picks),
            Step::Look(pick) => self.look(self.pick(pick, |it| it.sort != Sort::Binary)?),
            Step::Destroy(pick) => {
                let object = self.pick(pick, |_| true)?;
                self.await_idle(object)?;
                self.objects[object] = None;
                self.emit(Call::Destroy(object))
            }
        }
    }

    fn create(&mut self, device: usize, kind: Kind, is_shared: bool) -> usize {
        let payload = Payload::new(kind, is_shared);
        self.objects.push(Some(Object {
            device,
            sort: payload.sort,
            permanent: self.model.payloads.len(),
            temporary: None,
            is_created_shared: is_shared,
            is_import: false,
            was_exported: false,
        }));
        self.model.payloads.push(payload);
        self.calls.push(Call::Create {
            device,
            kind,
            is_shared,
        });
        self.objects.len() - 1
    }

    fn export(&mut self, pick: Pick) -> Option<()> {
        let object = self.pick(pick, |it| {
            let is_shared = self.model.payloads[it.temporary.unwrap_or(it.permanent)].is_shared;
            // An NT handle may be exported only once.
            is_shared && !(cfg!(windows) && it.was_exported)
        })?;
        let it = self.object(object);
        if self.is_native(object) && it.is_import {
            // SwiftShader answers `VK_ERROR_INVALID_EXTERNAL_HANDLE` unless the object itself was
            // created for export, and while it has a temporary payload. That lasts until the wait
            // has run, where Vulkan ends it at the submit.
            require(it.is_created_shared && it.temporary.is_none())?;
            self.await_idle(object)?;
        }
        self.objects[object].as_mut()?.was_exported = true;
        self.handles.push(Some(self.point(object, 0).payload));
        self.emit(Call::Export(object))
    }

    fn import(
        &mut self,
        handle: Pick,
        device: usize,
        into: Option<Pick>,
        is_temporary: bool,
    ) -> Option<()> {
        let (handle, payload) = handle.among(live(&self.handles))?;
        let sort = self.model.payloads[payload].sort;
        let suits = |it: &Object| it.device == device && it.sort == sort;
        let object = into.and_then(|pick| self.pick(pick, suits));
        let object = object.unwrap_or_else(|| match sort {
            Sort::Fence => self.create(device, Kind::Fence, false),
            Sort::Binary => self.create(device, Kind::Binary, false),
            Sort::Timeline => self.create(device, Kind::Timeline(0), false),
        });
        self.await_idle(object)?;
        // SwiftShader does not replace a temporary payload. It stays in force after a permanent
        // import, and after another temporary one it comes back in place of the permanent payload.
        require(!self.is_native(object) || self.object(object).temporary.is_none())?;
        let is_temporary = is_temporary && sort != Sort::Timeline;
        let target = self.objects[object].as_mut()?;
        target.is_import = true;
        target.temporary = is_temporary.then_some(payload);
        if !is_temporary {
            target.permanent = payload;
        }
        self.emit(Call::Import {
            object,
            handle,
            is_temporary,
        })
    }

    fn conclude(&mut self) {
        self.unblock().unwrap();
        self.await_batches(|_, _| true).unwrap();
        for (index, object) in Vec::from_iter(live(&self.objects)) {
            match object.sort {
                Sort::Binary => self.consume(index),
                _ => self.look(index),
            };
        }
    }

    fn emit(&mut self, call: Call) -> Option<()> {
        self.calls.push(call);
        Some(())
    }

    fn pick(&self, pick: Pick, suits: impl Fn(&Object) -> bool) -> Option<usize> {
        let suitable = live(&self.objects).filter(|(_, object)| suits(object));
        pick.among(suitable.map(|(index, _)| index))
    }

    fn object(&self, index: usize) -> Object {
        self.objects[index].unwrap()
    }

    fn is_native(&self, object: usize) -> bool {
        self.model.is_native && self.object(object).sort == Sort::Binary
    }

    fn payload(&self, object: usize) -> Payload {
        self.model.payloads[self.point(object, 0).payload]
    }

    fn point(&self, object: usize, value: u64) -> Point {
        let it = self.object(object);
        Point {
            object,
            payload: it.temporary.unwrap_or(it.permanent),
            value,
        }
    }

    /// What a wait is for. On a timeline that is near the last signal, on either side.
    fn target(&self, object: usize, distance: u64) -> Point {
        let payload = self.payload(object);
        let value = match payload.sort {
            Sort::Timeline => (payload.submitted + distance).saturating_sub(2),
            _ => payload.submitted + u64::from(!payload.is_armed),
        };
        self.point(object, value)
    }
}

fn live<T: Copy>(slots: &[Option<T>]) -> impl Iterator<Item = (usize, T)> {
    (slots.iter().enumerate()).filter_map(|(index, slot)| Some((index, (*slot)?)))
}

fn require(holds: bool) -> Option<()> {
    holds.then_some(())
}
