//! Telling whether two descriptors lead to the same object.

use rustix::fs::{self, FileType};

use super::{RawHandle, duplicate_raw};

const DMA_BUF_MAGIC: fs::FsWord = 0x444d_4142;

/// Equal for two handles only if they lead to the same kernel object.
#[derive(Debug, PartialEq)]
pub struct Identity {
    device: u64,
    inode: u64,
}

impl Identity {
    /// Whether an identity keeps its object alive.
    pub const HOLDS_OBJECT: bool = false;

    /// `None` unless `raw` is a memfd or a dma-buf: other objects of a driver share one inode.
    pub fn of(raw: RawHandle) -> Option<Self> {
        let handle = duplicate_raw(raw).ok()?;
        let (stat, file_system) = (fs::fstat(&handle).ok()?, fs::fstatfs(&handle).ok()?.f_type);
        let is_memfd = file_system == libc::TMPFS_MAGIC as fs::FsWord
            && FileType::from_raw_mode(stat.st_mode) == FileType::RegularFile;
        // Before Linux 5.3 a dma-buf had neither an inode nor a file system of its own.
        (is_memfd || file_system == DMA_BUF_MAGIC).then_some(Self {
            device: stat.st_dev,
            inode: stat.st_ino,
        })
    }
}
