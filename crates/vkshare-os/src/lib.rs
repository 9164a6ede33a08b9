//! Operating-system objects for vkshare.
