//! `SYNC_FD`, the one type with copy transference.

use super::*;

fn copyable(dev: &Dev, class: Class) -> Made<'_> {
    dev.make(class, Recipe::exporting(class.copy_types()))
        .unwrap()
}

fn copy(object: &Made) {
    object.export_as(object.class.copy_types()).unwrap();
}

fn signal(object: &Made) {
    match object.class {
        Class::Fence => object.dev.submit(&[], &[], Some(object)),
        _ => object.dev.submit(&[], &[(object, 0)], None),
    }
}

pub(super) fn add(table: &mut Table) {
    for (class, temporary, signalled) in [
        (Class::Fence, "07306", "01454"),
        (Class::Semaphore, "07307", "01135"),
    ] {
        table.add(SCRIPTED, temporary, move |dev, bad| {
            dev.plain(class)
                .import(Import::number(-1).typed(class.copy_types()), !bad)
                .unwrap();
        });
        table.add(SCRIPTED, signalled, move |dev, bad| {
            let object = copyable(dev, class);
            if !bad {
                signal(&object);
            }
            copy(&object);
        });
        // An export takes the signal away.
        table.add(SCRIPTED, signalled, move |dev, bad| {
            let object = copyable(dev, class);
            signal(&object);
            copy(&object);
            if !bad {
                signal(&object);
            }
            copy(&object);
        });
    }
    table.add(SCRIPTED, "01454", |dev, bad| {
        let fence = dev
            .make(
                Class::Fence,
                Recipe {
                    flags: 1,
                    ..Recipe::exporting(Class::Fence.copy_types())
                },
            )
            .unwrap();
        if bad {
            fence.reset();
        }
        copy(&fence);
    });
    table.add(SCRIPTED, "01135", |dev, bad| {
        let semaphore = copyable(dev, Class::Semaphore);
        let (swapchain, waits) = (
            ash::khr::swapchain::Device::new(&dev.gpu.instance, &dev.device),
            [vk::Semaphore::from_raw(semaphore.raw)],
        );
        let present = vk::PresentInfoKHR::default().wait_semaphores(pick(bad, &waits[..], &[]));
        // SAFETY: the scripted driver accepts anything.
        unsafe {
            let (device, null) = (dev.device.handle(), Default::default());
            let acquire = swapchain.fp().acquire_next_image_khr;
            acquire(device, null, 0, waits[0], vk::Fence::null(), &mut 0)
                .result()
                .unwrap();
            swapchain.queue_present(*dev.gpu.queue(), &present).unwrap();
        }
        copy(&semaphore);
    });
    table.add(SCRIPTED, "03253", |dev, bad| {
        let semaphore = pick(
            bad,
            dev.timeline(Some(Class::Semaphore.copy_types())),
            copyable(dev, Class::Semaphore),
        );
        dev.submit(&[], &[(&semaphore, 1)], None);
        copy(&semaphore);
    });
    table.add(SCRIPTED, "01134", |dev, bad| {
        script(|script| script.busy = true);
        let (semaphore, fence) = (copyable(dev, Class::Semaphore), dev.plain(Class::Fence));
        signal(&semaphore);
        dev.submit(pick(bad, &[(&semaphore, 0)][..], &[]), &[], Some(&fence));
        copy(&semaphore);
    });
    table.add(SCRIPTED, "03254", |dev, bad| {
        script(|script| script.busy = true);
        let (semaphore, timeline) = (copyable(dev, Class::Semaphore), dev.timeline(None));
        dev.submit(&[], &[(&timeline, pick(bad, 4, 5))], None);
        dev.submit(&[(&timeline, 5)], &[(&semaphore, 0)], None);
        copy(&semaphore);
    });
}
