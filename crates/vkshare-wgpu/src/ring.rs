//! The textures of a stream's images, each made once.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use vkshare::{Image, Result};

use crate::{Gpu, SharedTexture, TextureGuard};

#[derive(Debug)]
pub(crate) struct Ring {
    textures: HashMap<u64, SharedTexture>,
    gpu: Gpu,
}

impl Ring {
    pub(crate) fn new(gpu: &Gpu) -> Self {
        Self {
            textures: HashMap::new(),
            gpu: gpu.clone(),
        }
    }

    /// The stream hands an image to one holder at a time, so the guard need not borrow the ring.
    pub(crate) fn acquire(&mut self, id: u64, image: &Image) -> Result<TextureGuard<'static>> {
        let shared = match self.textures.entry(id) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(self.gpu.wrap_image(image.clone())?),
        };
        shared.0.acquire()
    }

    /// Forgets the images that the stream no longer has.
    pub(crate) fn retain(&mut self, is_current: impl Fn(u64) -> bool) {
        self.textures.retain(|&id, _| is_current(id));
    }
}
