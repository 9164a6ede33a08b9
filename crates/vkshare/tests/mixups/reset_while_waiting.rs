use std::time::Duration;

fn one_thread_at_a_time(mut fence: vkshare::Fence) {
    let waiting = &fence;
    let _ = fence.reset();
    let _ = waiting.wait(Duration::MAX);
}

fn main() {}
