use vkshare::{Device, Memory, Semaphore, Ticket};

fn a_semaphore_is_not_memory(device: &Device, ticket: Ticket<Semaphore>) {
    let _ = device.import_memory(ticket);
}

fn a_number_is_not_a_handle(allocation: vkshare::Allocation) {
    let _ = Ticket::<Memory>::foreign(3, allocation);
}

fn main() {}
