use vkshare::{Allocation, TimelineHandleType};

fn main() {
    let _ = Allocation::new(4096).handle_type(TimelineHandleType::Opaque);
}
