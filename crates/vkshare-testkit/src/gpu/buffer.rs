//! Buffers, through which the queue reads and writes memory.

use ash::vk;

use super::{Gpu, Kind, Object};

/// A transfer buffer.
pub struct Buffer<'g> {
    gpu: &'g Gpu,
    /// The `VkBuffer`.
    pub raw: vk::Buffer,
    /// Its size in bytes.
    pub size: u64,
}

impl Gpu {
    /// An unbound buffer for memory of these external handle types, which may be 0.
    pub fn buffer(&self, size: u64, handle_types: u32) -> Buffer<'_> {
        let mut external = vk::ExternalMemoryBufferCreateInfo::default()
            .handle_types(vk::ExternalMemoryHandleTypeFlags::from_raw(handle_types));
        let mut info = vk::BufferCreateInfo::default()
            .size(size)
            .usage(vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST);
        if handle_types != 0 {
            info = info.push_next(&mut external);
        }
        // SAFETY: `info` is valid.
        let raw = unsafe { self.device.create_buffer(&info, None) }.expect("vkCreateBuffer");
        let gpu = self;
        Buffer { gpu, raw, size }
    }

    /// A bound buffer on ordinary memory of its own.
    pub fn staging(&self, size: u64) -> (Object<'_>, Buffer<'_>) {
        let buffer = self.buffer(size, 0);
        let memory = self.plain(Kind::Memory(buffer.requirements().size));
        let buffer = buffer.bind(&memory, 0);
        (memory, buffer)
    }
}

impl Buffer<'_> {
    /// `vkGetBufferMemoryRequirements`.
    pub fn requirements(&self) -> vk::MemoryRequirements {
        // SAFETY: the buffer is live.
        unsafe { self.gpu.device.get_buffer_memory_requirements(self.raw) }
    }

    /// `vkBindBufferMemory`.
    #[track_caller]
    pub fn bind(self, memory: &Object, offset: u64) -> Self {
        let allowed = self.requirements().memory_type_bits;
        assert_ne!(allowed & (1 << self.gpu.memory_type), 0);
        let device = &self.gpu.device;
        // SAFETY: both are live, and the buffer is unbound.
        unsafe { device.bind_buffer_memory(self.raw, memory.memory(), offset) }.expect("bound");
        self
    }

    /// Commands that fill the buffer with `word`.
    pub fn fill(&self, word: u32) -> vk::CommandBuffer {
        let device = &self.gpu.device;
        // SAFETY: the buffer is bound.
        self.gpu.record(|commands| unsafe {
            device.cmd_fill_buffer(commands, self.raw, 0, vk::WHOLE_SIZE, word);
        })
    }

    /// Commands that copy the whole buffer to the start of `target`.
    pub fn copy_to(&self, target: &Buffer) -> vk::CommandBuffer {
        assert!(self.size <= target.size);
        let (device, region) = (&self.gpu.device, vk::BufferCopy::default().size(self.size));
        // SAFETY: both buffers are bound, and the target is large enough.
        self.gpu.record(|commands| unsafe {
            device.cmd_copy_buffer(commands, self.raw, target.raw, &[region]);
        })
    }

    /// Writes `bytes` on the queue, and waits for it.
    pub fn upload(&self, bytes: &[u8]) {
        let (memory, staging) = self.gpu.staging(bytes.len() as u64);
        memory.write(0, bytes);
        self.finish(staging.copy_to(self));
    }

    /// Reads the buffer on the queue.
    pub fn download(&self) -> Vec<u8> {
        let (memory, staging) = self.gpu.staging(self.size);
        self.finish(self.copy_to(&staging));
        memory.read(0, self.size as usize)
    }

    fn finish(&self, commands: vk::CommandBuffer) {
        self.gpu.submit(super::Batch::new().commands(commands));
        self.gpu.wait_idle();
    }
}

impl Drop for Buffer<'_> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: the buffer is owned here, and the test has waited for the work that uses it.
            unsafe { self.gpu.device.destroy_buffer(self.raw, None) };
        }
    }
}
