//! Round trips with `OPAQUE_WIN32_KMT` handles. The library has no use for a handle that owns
//! nothing, so this is raw Vulkan on the library's device.

mod object;

use vkshare::{Channel, Device, Export, Kind, vk};

use self::object::Object;
use super::trial::{Partner, SIGNAL_TIME, SIZE, VALUE, image_desc};
use crate::error::Result;
use crate::second::{PATIENCE, compare};

const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;
/// What the second process fills memory with, and the same as a colour.
const BYTES: [u8; 4] = [255, 0, 51, 102];
const COLOUR: [f32; 4] = [1.0, 0.0, 0.2, 0.4];

/// The first process's side: exports, and checks what the second did.
pub fn ask(partner: &mut Partner, device: &Device, kind: Kind) -> Result {
    let object = Object::new(device, kind, None)?;
    partner
        .channel
        .send_bytes(&object.export()?.to_le_bytes())?;
    partner.answer()?;
    match kind {
        Kind::Buffer | Kind::Image => compare(&object.read()?, &BYTES.repeat(SIZE / 4)),
        Kind::Fence => {
            let timeout = SIGNAL_TIME.as_nanos() as u64;
            // SAFETY: the fence is this device's.
            Ok(unsafe { device.raw().wait_for_fences(&[object.fence], true, timeout) }?)
        }
        _ => object.submit(&[object.semaphore], &[]),
    }
}

/// The second process's side: imports, and fills or signals.
pub fn answer(channel: &mut Channel, device: &Device, kind: Kind) -> Result {
    let handle = vk::HANDLE::from_le_bytes(channel.recv_bytes()?.as_slice().try_into()?);
    let object = Object::new(device, kind, Some(handle))?;
    match kind {
        Kind::Buffer | Kind::Image => object.fill(),
        Kind::Fence => object.submit(&[], &[]),
        _ => object.submit(&[], &[object.semaphore]),
    }
}

impl Object<'_> {
    /// Runs an empty batch with these waits and signals, and with the fence if there is one.
    fn submit(&self, waits: &[vk::Semaphore], signals: &[vk::Semaphore]) -> Result {
        let mut values = (vk::TimelineSemaphoreSubmitInfo::default())
            .wait_semaphore_values(&[VALUE][..waits.len()])
            .signal_semaphore_values(&[VALUE][..signals.len()]);
        let info = (vk::SubmitInfo::default().wait_semaphores(waits))
            .wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS][..waits.len()])
            .signal_semaphores(signals)
            .push_next(&mut values);
        // SAFETY: a wait follows its signal, and `drop` destroys nothing that is still in use.
        self.device.with_raw_queue(|queue| unsafe {
            self.device.raw().queue_submit(queue, &[info], self.fence)
        })?;
        Ok(self.device.commands()?.submit()?.wait(SIGNAL_TIME)?)
    }

    fn fill(&self) -> Result {
        let (raw, mut commands) = (self.device.raw(), self.device.commands()?);
        let (at, family) = (commands.raw()?, self.device.queue_family());
        // SAFETY: the command buffer is recording, and the resource may be written by transfers.
        unsafe {
            if self.kind == Kind::Buffer {
                raw.cmd_fill_buffer(
                    at,
                    self.buffer,
                    0,
                    vk::WHOLE_SIZE,
                    u32::from_ne_bytes(BYTES),
                );
            } else {
                self.barrier(at, vk::ImageLayout::UNDEFINED, family, family);
                raw.cmd_clear_color_image(
                    at,
                    self.image,
                    GENERAL,
                    &vk::ClearColorValue { float32: COLOUR },
                    &[whole()],
                );
            }
            self.barrier(at, GENERAL, family, vk::QUEUE_FAMILY_EXTERNAL);
        }
        Ok(commands.submit()?.wait(PATIENCE)?)
    }

    fn read(&self) -> Result<Vec<u8>> {
        let target =
            self.device
                .create_shared_buffer(SIZE as u64, Default::default(), &Export::new())?;
        let (raw, mut commands, mut bytes) =
            (self.device.raw(), self.device.commands()?, vec![0; SIZE]);
        let layer = vk::ImageSubresourceLayers::default()
            .aspect_mask(whole().aspect_mask)
            .layer_count(1);
        let texels = vk::BufferImageCopy::default()
            .image_subresource(layer)
            .image_extent(extent());
        // SAFETY: the second process has released the resource, and the target holds all of it.
        commands.with_buffer(&target, |at| unsafe {
            self.barrier(
                at,
                GENERAL,
                vk::QUEUE_FAMILY_EXTERNAL,
                self.device.queue_family(),
            );
            match self.kind {
                Kind::Buffer => raw.cmd_copy_buffer(
                    at,
                    self.buffer,
                    target.raw(),
                    &[vk::BufferCopy::default().size(SIZE as u64)],
                ),
                _ => raw.cmd_copy_image_to_buffer(at, self.image, GENERAL, target.raw(), &[texels]),
            }
        })?;
        commands.read_buffer(&target, 0, &mut bytes, PATIENCE)?;
        Ok(bytes)
    }

    /// Moves the resource between queue families, and an image from `layout` to the general one.
    unsafe fn barrier(&self, at: vk::CommandBuffer, layout: vk::ImageLayout, from: u32, to: u32) {
        let (written, used) = (
            vk::AccessFlags::MEMORY_WRITE,
            vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE,
        );
        let buffer = [(vk::BufferMemoryBarrier::default()
            .buffer(self.buffer)
            .size(vk::WHOLE_SIZE))
        .src_access_mask(written)
        .dst_access_mask(used)
        .src_queue_family_index(from)
        .dst_queue_family_index(to)];
        let image = [(vk::ImageMemoryBarrier::default()
            .image(self.image)
            .subresource_range(whole()))
        .src_access_mask(written)
        .dst_access_mask(used)
        .old_layout(layout)
        .new_layout(GENERAL)
        .src_queue_family_index(from)
        .dst_queue_family_index(to)];
        let (buffers, images): (&[_], &[_]) = if self.kind == Kind::Buffer {
            (&buffer, &[])
        } else {
            (&[], &image)
        };
        let all = vk::PipelineStageFlags::ALL_COMMANDS;
        // SAFETY: the caller's command buffer is recording.
        unsafe {
            self.device.raw().cmd_pipeline_barrier(
                at,
                all,
                all,
                Default::default(),
                &[],
                buffers,
                images,
            )
        }
    }
}

fn extent() -> vk::Extent3D {
    vk::Extent3D {
        width: image_desc().width,
        height: image_desc().height,
        depth: 1,
    }
}

fn whole() -> vk::ImageSubresourceRange {
    vk::ImageSubresourceRange::default()
        .aspect_mask(vk::ImageAspectFlags::COLOR)
        .level_count(1)
        .layer_count(1)
}
