//! Work on shared objects, put on the device's queue.

mod barrier;
mod batch;
mod buffers;
mod images;
mod queue;
mod staging;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use ash::vk;

use batch::Batch;
pub(crate) use batch::Completion;
pub(crate) use queue::Queue;

use crate::error::require;
use crate::{Device, Fence, Kind, Result, Semaphore, Shared, Timeline};

/// How long the blocking conveniences wait for the queue, which a lost signal could hold for ever.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// One batch of work for the device's queue. Nothing happens until it is submitted.
///
/// The batch starts after all its waits and signals after all its commands, in whatever order
/// they were added. Commands run in order. Each takes its buffers and images over from other
/// processes and hands them back, so no barrier is left to the caller. Whatever the batch uses
/// stays alive until the queue has finished with it.
///
/// Batches are recycled, so a steady stream of them allocates nothing.
///
/// ```
/// use std::time::Duration;
/// use vkshare::{Device, Export, vk};
///
/// let device = Device::new()?;
/// let buffer = device.create_shared_buffer(64, vk::BufferUsageFlags::empty(), &Export::new())?;
/// let filled = device.create_shared_timeline(0, &Export::new())?;
///
/// let mut commands = device.commands()?;
/// commands.fill_buffer(&buffer, 0xC0FFEE)?.signal_timeline(&filled, 1)?;
/// commands.submit()?;
/// filled.wait(1, Duration::from_secs(30))?;
/// # Ok::<(), vkshare::Error>(())
/// ```
#[must_use = "nothing happens until the batch is submitted"]
pub struct Commands<'d> {
    device: &'d Device,
    batch: Batch,
}

impl Device {
    /// Starts a batch.
    ///
    /// ```
    /// # use vkshare::{Device, Export};
    /// # let device = Device::new()?;
    /// # let buffer = device.create_shared_buffer(4, Default::default(), &Export::new())?;
    /// let mut commands = device.commands()?;
    /// commands.fill_buffer(&buffer, 0)?;
    /// commands.submit()?;
    /// # Ok::<(), vkshare::Error>(())
    /// ```
    pub fn commands(&self) -> Result<Commands<'_>> {
        let batch = self.queue().take_batch()?;
        Ok(Commands {
            device: self,
            batch,
        })
    }
}

impl Commands<'_> {
    /// Holds this batch, and all later ones, until `timeline` has reached `value`.
    ///
    /// A queue cannot time out. Where the signal may never come, use [`Timeline::wait`] first.
    ///
    /// ```
    /// # use vkshare::{Device, Export};
    /// # let device = Device::new()?;
    /// # let timeout = std::time::Duration::from_secs(30);
    /// let ready = device.create_shared_timeline(0, &Export::new())?;
    /// let mut commands = device.commands()?;
    /// commands.wait_timeline(&ready, 1)?;
    /// let submission = commands.submit()?;
    ///
    /// ready.signal(1)?; // in any process
    /// submission.wait(timeout)?;
    /// # Ok::<(), vkshare::Error>(())
    /// ```
    pub fn wait_timeline(&mut self, timeline: &Timeline, value: u64) -> Result<&mut Self> {
        let now = timeline.state.check_step(value)?;
        self.keep(timeline)?;
        // Vulkan also limits how far behind the timeline a wait may be.
        self.batch.waits.push(timeline.raw(), value.max(now));
        self.batch.awaited.push((timeline.state.clone(), value));
        Ok(self)
    }

    /// Sets `timeline` to `value` once this batch and all earlier ones have run.
    ///
    /// Submitting fails unless `value` is above the timeline's, and above those that the queue
    /// has been told to signal or to wait for.
    pub fn signal_timeline(&mut self, timeline: &Timeline, value: u64) -> Result<&mut Self> {
        timeline.state.share.require_write(Kind::Timeline)?;
        self.signal_once(timeline, timeline.raw(), value)?;
        self.batch.timelines.push((timeline.state.clone(), value));
        Ok(self)
    }

    /// Holds this batch, and all later ones, until `semaphore` is signalled, and unsignals it.
    ///
    /// The signal must have been submitted already. See [`Semaphore`].
    ///
    /// ```
    /// # use vkshare::{Device, Export};
    /// # let device = Device::new()?;
    /// # let timeout = std::time::Duration::from_secs(30);
    /// # let ready = device.create_shared_semaphore(&Export::new())?;
    /// # let mut commands = device.commands()?;
    /// # commands.signal_semaphore(&ready)?;
    /// # commands.submit()?.wait(timeout)?;
    /// let mut commands = device.commands()?;
    /// commands.wait_semaphore(&ready)?;
    /// commands.submit()?.wait(timeout)?;
    /// # Ok::<(), vkshare::Error>(())
    /// ```
    pub fn wait_semaphore(&mut self, semaphore: &Semaphore) -> Result<&mut Self> {
        let is_new = !self.batch.waits.semaphores.contains(&semaphore.raw());
        require!(is_new, "a batch can wait for a binary semaphore only once");
        self.keep(semaphore)?;
        self.batch.waits.push(semaphore.raw(), 0);
        Ok(self)
    }

    /// Signals `semaphore` once this batch and all earlier ones have run.
    ///
    /// Its last signal must have been waited for. See [`Semaphore`].
    ///
    /// ```
    /// # use vkshare::{Device, Export};
    /// # let device = Device::new()?;
    /// # let timeout = std::time::Duration::from_secs(30);
    /// # let ready = device.create_shared_semaphore(&Export::new())?;
    /// let mut commands = device.commands()?;
    /// commands.signal_semaphore(&ready)?;
    /// commands.submit()?.wait(timeout)?;
    /// # Ok::<(), vkshare::Error>(())
    /// ```
    pub fn signal_semaphore(&mut self, semaphore: &Semaphore) -> Result<&mut Self> {
        self.signal_once(semaphore, semaphore.raw(), 0)?;
        Ok(self)
    }

    fn signal_once<T: Shared>(&mut self, object: &T, raw: vk::Semaphore, value: u64) -> Result<()> {
        let is_new = !self.batch.signals.semaphores.contains(&raw);
        require!(is_new, "a batch can signal a {} only once", T::KIND);
        self.keep(object)?;
        self.batch.signals.push(raw, value);
        Ok(())
    }

    /// Keeps `object` alive until this batch and all earlier work on the queue have run. Only
    /// raw Vulkan work needs this.
    ///
    /// ```
    /// # use vkshare::{Device, Export};
    /// # let device = Device::new()?;
    /// # let buffer = device.create_shared_buffer(4, Default::default(), &Export::new())?;
    /// let mut commands = device.commands()?;
    /// commands.keep(&buffer)?;
    /// drop(buffer); // its `VkBuffer` lasts until the batch has run
    /// commands.submit()?;
    /// # Ok::<(), vkshare::Error>(())
    /// ```
    pub fn keep(&mut self, object: &impl Shared) -> Result<&mut Self> {
        self.batch.kept.push(self.device.claim(object)?);
        Ok(self)
    }

    /// The batch's command buffer, in the recording state, for raw Vulkan commands.
    ///
    /// ```
    /// # use vkshare::{Device, vk};
    /// # let device = Device::new()?;
    /// let mut commands = device.commands()?;
    /// let (raw, all) = (commands.raw()?, vk::PipelineStageFlags::ALL_COMMANDS);
    /// // SAFETY: the command buffer is recording.
    /// unsafe { device.raw().cmd_pipeline_barrier(raw, all, all, Default::default(), &[], &[], &[]) };
    /// commands.submit()?;
    /// # Ok::<(), vkshare::Error>(())
    /// ```
    pub fn raw(&mut self) -> Result<vk::CommandBuffer> {
        self.batch.recording()
    }

    /// Puts the batch on the queue, without waiting for it.
    pub fn submit(self) -> Result<Submission> {
        self.submit_signalling(vk::Fence::null())
    }

    /// Puts the batch on the queue, and signals `fence` once it has run.
    ///
    /// Fails unless the fence is unsignalled, with no signal of this process on its way.
    ///
    /// ```
    /// # use vkshare::{Device, Export};
    /// # let device = Device::new()?;
    /// # let timeout = std::time::Duration::from_secs(30);
    /// let mut fence = device.create_shared_fence(false, &Export::new())?;
    /// device.commands()?.submit_with_fence(&mut fence)?;
    /// fence.wait(timeout)?;
    /// # Ok::<(), vkshare::Error>(())
    /// ```
    pub fn submit_with_fence(mut self, fence: &mut Fence) -> Result<Submission> {
        self.keep(fence)?;
        fence.prepare_signal()?;
        let submission = self.submit_signalling(fence.raw())?;
        fence.queued = Some(submission.completion.clone());
        Ok(submission)
    }

    fn submit_signalling(self, fence: vk::Fence) -> Result<Submission> {
        Ok(Submission {
            completion: self.device.queue().submit(self.batch, fence)?,
            device: self.device.clone(),
        })
    }
}

impl fmt::Debug for Commands<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Commands").finish_non_exhaustive()
    }
}

/// A batch on the queue. Dropping this neither waits for it nor cancels it.
///
/// ```
/// # let device = vkshare::Device::new()?;
/// let submission = device.commands()?.submit()?;
/// submission.wait(std::time::Duration::from_secs(30))?;
/// assert!(submission.is_done()?);
/// # Ok::<(), vkshare::Error>(())
/// ```
pub struct Submission {
    completion: Arc<Completion>,
    device: Device,
}

impl Submission {
    /// Waits until the batch has run and every process can see its signals, or fails with
    /// [`Error::Timeout`](crate::Error::Timeout).
    pub fn wait(&self, timeout: Duration) -> Result<()> {
        self.completion.wait(timeout)?;
        self.device.queue().retire_finished();
        Ok(())
    }

    /// Whether the batch has run.
    pub fn is_done(&self) -> Result<bool> {
        self.completion.is_done()
    }
}

impl fmt::Debug for Submission {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Submission").finish_non_exhaustive()
    }
}

/// A Vulkan timeout. The longest stands for no limit.
pub(crate) fn nanoseconds(timeout: Duration) -> u64 {
    timeout.as_nanos().try_into().unwrap_or(u64::MAX)
}

/// Locks, also after a panic elsewhere: none of our locks guards a half-made change.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
