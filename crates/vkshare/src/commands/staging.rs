//! Private host memory through which bytes go to and from shared objects. Shared memory itself is
//! never mapped, so no Rust reference can point at what another process writes.

use std::ptr::NonNull;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ash::vk;

use super::{Commands, lock};
use crate::device::{Context, Owned};
use crate::memory::create_buffer;
use crate::{Error, Result};

/// The most bytes that idle staging buffers may hold on to.
const POOL_BYTES: usize = 512 << 20;

pub(super) struct Staging {
    buffer: Owned<vk::Buffer>,
    _memory: Owned<vk::DeviceMemory>,
    bytes: NonNull<u8>,
    size: usize,
}

// SAFETY: the mapping is touched only by the one batch that has taken the buffer from the pool.
unsafe impl Send for Staging {}
// SAFETY: as above.
unsafe impl Sync for Staging {}

impl Staging {
    fn new(context: &Arc<Context>, size: usize) -> Result<Self> {
        type Flags = vk::MemoryPropertyFlags;
        let device = &context.device;
        let buffer = create_buffer(context, size as u64, crate::memory::TRANSFER, None)?;
        // SAFETY: the buffer is this device's.
        let needs = unsafe { device.get_buffer_memory_requirements(buffer.get()) };
        let required = Flags::HOST_VISIBLE | Flags::HOST_COHERENT;
        let memory_type =
            context.memory_type(needs.memory_type_bits, required, Flags::HOST_CACHED)?;
        context.check_allocation(needs.size, memory_type)?;
        let info = (vk::MemoryAllocateInfo::default())
            .allocation_size(needs.size)
            .memory_type_index(memory_type);
        // SAFETY: the memory is new, host-visible and as the buffer requires. Batches hold it.
        let (memory, mapped) = unsafe {
            let raw =
                (device.allocate_memory(&info, None)).map_err(Error::vulkan("vkAllocateMemory"))?;
            let memory = Owned::new(context, raw);
            (device.bind_buffer_memory(buffer.get(), raw, 0))
                .map_err(Error::vulkan("vkBindBufferMemory"))?;
            (
                memory,
                device.map_memory(raw, 0, vk::WHOLE_SIZE, Default::default()),
            )
        };
        let bytes = mapped
            .and_then(|at| NonNull::new(at.cast()).ok_or(vk::Result::ERROR_MEMORY_MAP_FAILED))
            .map_err(Error::vulkan("vkMapMemory"))?;
        Ok(Self {
            buffer,
            _memory: memory,
            bytes,
            size,
        })
    }
}

/// Staging buffers for reuse. One that only the pool holds is free.
#[derive(Default)]
pub(super) struct StagingPool(Mutex<Vec<Arc<Staging>>>);

impl StagingPool {
    fn take(&self, context: &Arc<Context>, size: usize) -> Result<Arc<Staging>> {
        let mut pool = lock(&self.0);
        let fits = |staging: &mut Arc<Staging>| {
            Arc::get_mut(staging).is_some_and(|free| free.size >= size)
        };
        if let Some(index) = pool.iter_mut().position(fits) {
            return Ok(pool[index].clone());
        }
        // The free ones are all too small, and the new one will serve in their place.
        pool.retain(|staging| Arc::strong_count(staging) > 1);
        let staging = Arc::new(Staging::new(context, size)?);
        if pool.iter().map(|staging| staging.size).sum::<usize>() + size <= POOL_BYTES {
            pool.push(staging.clone());
        }
        Ok(staging)
    }
}

impl Commands<'_> {
    fn take_staging(&mut self, size: usize) -> Result<Arc<Staging>> {
        let staging = (self.device.queue().staging).take(self.device.context(), size)?;
        self.batch.kept.push(staging.clone());
        Ok(staging)
    }

    /// A buffer that holds a copy of `bytes` until the batch has run.
    pub(crate) fn upload(&mut self, bytes: &[u8]) -> Result<vk::Buffer> {
        let staging = self.take_staging(bytes.len())?;
        // SAFETY: the mapping is large enough, and no queue or other batch is using it.
        unsafe { (staging.bytes.as_ptr()).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
        Ok(staging.buffer.get())
    }

    /// Lets `copy` record the filling of a buffer, runs the batch, and puts the buffer in `out`.
    pub(super) fn download(
        mut self,
        out: &mut [u8],
        timeout: Duration,
        copy: impl FnOnce(&mut Self, vk::Buffer) -> Result<()>,
    ) -> Result<()> {
        let staging = self.take_staging(out.len())?;
        copy(&mut self, staging.buffer.get())?;
        let barrier = (vk::MemoryBarrier::default())
            .src_access_mask(vk::AccessFlags::TRANSFER_WRITE)
            .dst_access_mask(vk::AccessFlags::HOST_READ);
        let (from, to) = (
            vk::PipelineStageFlags::TRANSFER,
            vk::PipelineStageFlags::HOST,
        );
        let (device, commands) = (self.device.raw(), self.raw()?);
        // SAFETY: the command buffer is recording.
        unsafe {
            device.cmd_pipeline_barrier(
                commands,
                from,
                to,
                Default::default(),
                &[barrier],
                &[],
                &[],
            );
        }
        self.submit()?.wait(timeout)?;
        // SAFETY: the queue has filled this much of the mapping and has finished with it, and
        // our hold on it keeps other batches away.
        unsafe { (out.as_mut_ptr()).copy_from_nonoverlapping(staging.bytes.as_ptr(), out.len()) };
        Ok(())
    }
}
