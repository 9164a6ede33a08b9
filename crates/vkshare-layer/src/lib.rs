//! The Vulkan sharing extensions for drivers that lack them.
