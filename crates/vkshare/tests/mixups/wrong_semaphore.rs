use vkshare::{Commands, Semaphore};

fn a_binary_semaphore_has_no_value(commands: &mut Commands, semaphore: &Semaphore) {
    let _ = commands.wait_timeline(semaphore, 1);
}

fn main() {}
