//! Gives memory and a binary semaphore to another API as plain handles, and takes such handles in.
//! A second Vulkan device stands in for CUDA or Direct3D.

use std::time::Duration;

use vkshare::{Allocation, Device, Export, Memory, MemoryDesc, Semaphore, Ticket};

fn main() -> vkshare::Result<()> {
    let device = Device::new()?;
    let memory = device.create_shared_memory(&MemoryDesc::new(1 << 16), &Export::new())?;
    let ready = device.create_shared_semaphore(&Export::new())?;
    memory.write(0, b"plain")?;
    let mut commands = device.commands()?;
    commands.signal_semaphore(&ready)?;
    commands.submit()?;

    // Out: an `OwnedFd` or `OwnedHandle`, and the two facts that every API asks for.
    let ticket = memory.export()?;
    let Allocation {
        size, dedicated, ..
    } = ticket.allocation();
    let (memory_handle, ready_handle) = (ticket.into_handle(), ready.export()?.into_handle());

    // In: the same, stated by you.
    let other = Device::new()?;
    let allocation = Allocation::new(size).dedicated(dedicated);
    let memory = other.import_memory(Ticket::<Memory>::foreign(memory_handle, allocation))?;
    let ready = other.import_semaphore(Ticket::<Semaphore>::foreign(ready_handle))?;
    let mut commands = other.commands()?;
    commands.wait_semaphore(&ready)?;
    commands.submit()?.wait(Duration::from_secs(60))?;

    let mut text = [0; 5];
    memory.read(0, &mut text)?;
    assert_eq!(&text, b"plain");
    println!("{size} bytes went through a plain handle");
    Ok(())
}
