//! Valid programs that look like invalid ones. Any finding fails them.

use vkshare_testkit::alone;

use crate::support::*;

fn on_both_paths(test: impl Fn(fn() -> Dev)) {
    test(Dev::scripted);
    test(Dev::over_script);
}

#[test]
fn reused_numbers_are_not_old_handles() {
    alone(|| {
        on_both_paths(|new_device| {
            let dev = new_device();
            let (small, large) = (
                dev.shared(Class::Memory),
                Allocation {
                    size: Some(2 * SIZE),
                    ..Default::default()
                },
            );
            let number = handle_number(&small.export());
            let other = new_device();
            let memory = other.allocate(Recipe::exporting(OPAQUE), large).unwrap();
            let original = memory.export();
            // The closed number now leads to a payload of another size.
            let copies = Vec::from_iter((0..16).map(|_| original.try_clone().unwrap()));
            let numbers = Vec::from_iter(copies.iter().chain([&original]).map(handle_number));
            assert!(
                numbers.contains(&number) || is_open(number),
                "{number} was not reused"
            );
            for copy in &copies {
                dev.allocate(
                    Recipe::default(),
                    Allocation {
                        import: Some(Import::of(copy)),
                        ..large
                    },
                )
                .unwrap();
            }
            drop(small);
            drop(dev);
            drop((copies, original));
        });
    });
}

fn is_open(number: isize) -> bool {
    vkshare_os::duplicate_raw(number as _).is_ok()
}

#[test]
fn an_importers_own_handle_is_not_one_left_open() {
    alone(|| {
        let (exporter, importer) = (Dev::over_script(), Dev::over_script());
        let memory = exporter.shared(Class::Memory);
        let exported = memory.export();
        let (number, copy) = (handle_number(&exported), exported.try_clone().unwrap());
        drop(exported);
        let copies = Vec::from_iter((0..4).map(|_| copy.try_clone().unwrap()));
        let highest = copies.into_iter().max_by_key(handle_number).unwrap();
        // Passed as it is, so that the lowest free number goes to the importer's own handle.
        let _import = importer
            .import(Class::Memory, Import::number(handle_number(&highest)))
            .unwrap();
        std::mem::forget(highest);
        assert!(is_open(number), "{number} was not reused");
        drop(memory);
        drop(exporter);
    });
}

#[test]
fn objects_whose_state_is_not_ours_to_know() {
    alone(|| {
        let (dev, handle) = (Dev::scripted(), foreign_handle());
        script(|script| script.busy = true);
        // Its other holder may have waited for it and reset it.
        let fence = dev.shared(Class::Fence);
        fence.export();
        dev.submit(&[], &[], Some(&fence));
        fence.import(Import::of(&handle), false).unwrap();
        // Unsignalled because it was reset, and not because it is queued.
        let (fence, semaphore) = (dev.plain(Class::Fence), dev.plain(Class::Semaphore));
        dev.submit(&[(&semaphore, 0)], &[], Some(&fence));
        fence.reset();
        fence.import(Import::of(&handle), false).unwrap();
        semaphore.import(Import::of(&handle), false).unwrap();
        // Whoever made the payload may have declared this type.
        semaphore.export();
        // Nothing says how large the payload is, or what it is dedicated to.
        let image = dev.external(true, OPAQUE);
        let allocation = Allocation {
            size: Some(3 * SIZE),
            dedicated: Some(&image),
            import: Some(Import::of(&handle)),
            ..Default::default()
        };
        dev.allocate(Recipe::default(), allocation).unwrap();
    });
}

#[test]
fn a_temporary_payload_ends_with_a_reset_or_a_wait() {
    alone(|| {
        let dev = Dev::scripted();
        script(|script| script.no_reexport = true);
        for class in [Class::Fence, Class::Semaphore] {
            let object = dev.shared(class);
            object.import(Import::of(&foreign_handle()), true).unwrap();
            match class {
                Class::Fence => object.reset(),
                _ => dev.submit(&[(&object, 0)], &[], None),
            }
            object.export();
        }
    });
}

#[test]
fn new_objects_in_old_handles_start_afresh() {
    emulating("always").alone(|| {
        let dev = Dev::real();
        for _ in 0..20 {
            for class in CLASSES {
                dev.shared(class).export();
            }
        }
    });
}

#[cfg(unix)]
#[test]
fn a_drivers_memory_may_be_exported_again_as_another_type() {
    alone(|| {
        script(|script| script.one_file = true);
        let dev = Dev::scripted();
        let first = dev.shared(Class::Memory);
        let opaque = first.export();
        // Nobody has exported it as a dma-buf yet.
        dev.import(Class::Memory, Import::of(&opaque).typed(FOREIGN))
            .unwrap();
        expect(&["00670"]);
        let allocation = Allocation {
            import: Some(Import::of(&opaque)),
            ..Default::default()
        };
        let second = dev
            .allocate(Recipe::exporting(FOREIGN), allocation)
            .unwrap();
        let dma_buf = second.export_as(FOREIGN).unwrap();
        // A new instance, which does not take a finding for a repeat.
        dev.another()
            .import(Class::Memory, Import::of(&dma_buf).typed(FOREIGN))
            .unwrap();
    });
}

#[test]
fn the_fence_of_a_display_event_takes_an_import() {
    alone(|| {
        on_both_paths(|new_device| {
            let dev = new_device();
            let control = ash::ext::display_control::Device::new(&dev.gpu.instance, &dev.device);
            let (commands, device, null) = (control.fp(), control.device(), std::ptr::null());
            let [mut plugged, mut shown] = [vk::Fence::null(); 2];
            // SAFETY: the scripted driver accepts anything.
            let results = unsafe {
                [
                    (commands.register_device_event_ext)(
                        device,
                        &Default::default(),
                        null,
                        &mut plugged,
                    ),
                    (commands.register_display_event_ext)(
                        device,
                        Default::default(),
                        &Default::default(),
                        null,
                        &mut shown,
                    ),
                ]
            };
            assert_eq!(results, [vk::Result::SUCCESS; 2]);
            let exporter = dev.shared(Class::Fence);
            let handle = exporter.export();
            for fence in [plugged, shown] {
                let fence = Made {
                    dev: &dev,
                    class: Class::Fence,
                    raw: fence.as_raw(),
                };
                fence.import(Import::of(&handle), false).unwrap();
            }
        });
    });
}
