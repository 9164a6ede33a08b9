use vkshare::{Buffer, Device, Ticket};

fn the_import_owns_the_handle(device: &Device, ticket: Ticket<Buffer>) {
    let _ = device.import_buffer(ticket);
    drop(ticket.into_handle());
}

fn main() {}
