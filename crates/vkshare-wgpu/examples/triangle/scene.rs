//! Ordinary wgpu, with nothing about sharing: draw a triangle, sample a texture, read pixels back.

use wgpu::{Device, Queue, RenderPipeline, Texture, TextureUsages};

pub const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

pub struct Scene {
    device: Device,
    queue: Queue,
    triangle: RenderPipeline,
    screen: RenderPipeline,
}

impl Scene {
    pub fn new(device: &Device, queue: &Queue) -> Self {
        let module = &device.create_shader_module(wgpu::include_wgsl!("scene.wgsl"));
        let pipeline = |vertex, fragment| {
            device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: None,
                layout: None,
                vertex: wgpu::VertexState {
                    module,
                    entry_point: Some(vertex),
                    compilation_options: Default::default(),
                    buffers: &[],
                },
                fragment: Some(wgpu::FragmentState {
                    module,
                    entry_point: Some(fragment),
                    compilation_options: Default::default(),
                    targets: &[Some(FORMAT.into())],
                }),
                primitive: Default::default(),
                depth_stencil: None,
                multisample: Default::default(),
                multiview_mask: None,
                cache: None,
            })
        };
        Self {
            triangle: pipeline("triangle_corner", "triangle_colour"),
            screen: pipeline("screen_corner", "screen_colour"),
            device: device.clone(),
            queue: queue.clone(),
        }
    }

    /// Draws the triangle on a background of this much blue.
    pub fn draw(&self, target: &Texture, blue: u8) {
        self.pass(target, blue, |pass| pass.set_pipeline(&self.triangle));
    }

    /// Samples `source` into a new, unshared texture.
    pub fn sample(&self, source: &Texture) -> Texture {
        let view = source.create_view(&Default::default());
        let sampler = self.device.create_sampler(&Default::default());
        let group = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.screen.get_bind_group_layout(0),
            entries: &[
                wgpu::BindGroupEntry {
                    binding: 0,
                    resource: wgpu::BindingResource::TextureView(&view),
                },
                wgpu::BindGroupEntry {
                    binding: 1,
                    resource: wgpu::BindingResource::Sampler(&sampler),
                },
            ],
        });
        let target = self.target(source.size());
        self.pass(&target, 0, |pass| {
            pass.set_pipeline(&self.screen);
            pass.set_bind_group(0, &group, &[]);
        });
        target
    }

    pub fn target(&self, size: wgpu::Extent3d) -> Texture {
        self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size,
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: FORMAT,
            usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
            texture_binding_view_dimension: None,
            view_formats: &[],
        })
    }

    /// The width must be a multiple of 64.
    pub fn pixels(&self, texture: &Texture) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
        let buffer = &self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: (texture.width() * texture.height() * 4).into(),
            usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
            mapped_at_creation: false,
        });
        let layout = wgpu::TexelCopyBufferLayout {
            bytes_per_row: Some(texture.width() * 4),
            ..Default::default()
        };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(
            texture.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer, layout },
            texture.size(),
        );
        self.queue.submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., drop);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(buffer.get_mapped_range(..)?.to_vec())
    }

    fn pass(&self, target: &Texture, blue: u8, bind: impl FnOnce(&mut wgpu::RenderPass<'_>)) {
        let background = wgpu::Color {
            b: f64::from(blue) / 255.0,
            ..wgpu::Color::BLACK
        };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &target.create_view(&Default::default()),
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations {
                    load: wgpu::LoadOp::Clear(background),
                    store: wgpu::StoreOp::Store,
                },
            })],
            ..Default::default()
        });
        bind(&mut pass);
        pass.draw(0..3, 0..1);
        drop(pass);
        self.queue.submit([encoder.finish()]);
    }
}
