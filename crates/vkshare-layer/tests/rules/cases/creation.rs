//! What objects, resources and allocations declare.

use vk::StructureType as Tag;

use super::*;

pub(super) fn add(table: &mut Table) {
    objects(table);
    resources(table);
    allocations(table);
}

fn objects(table: &mut Table) {
    let tags = [
        Tag::EXPORT_MEMORY_ALLOCATE_INFO,
        Tag::EXPORT_FENCE_CREATE_INFO,
        Tag::EXPORT_SEMAPHORE_CREATE_INFO,
    ];
    for (class, id) in CLASSES.into_iter().zip(["09860", "01446", "01124"]) {
        table.add(SCRIPTED, id, move |dev, bad| {
            // Bit 8 is a type of every class, and the driver combines it with no other.
            dev.make(class, Recipe::exporting(OPAQUE | pick(bad, 8, KMT)))
                .unwrap();
        });
        table.add(SCRIPTED, id, move |dev, bad| {
            script(|script| script.lacks = pick(bad, 8, KMT));
            dev.make(class, Recipe::exporting(8)).unwrap();
        });
        table.add(
            SCRIPTED,
            format!("{}-handleTypes-parameter", class.export_info()),
            move |dev, bad| {
                dev.make(class, Recipe::exporting(pick(bad, 1 << 30, 0)))
                    .unwrap();
            },
        );
        table.add(
            SCRIPTED,
            format!("{}-sType-sType", class.export_info()),
            move |dev, bad| {
                let extra = Some((
                    tags[(class as usize + usize::from(bad)) % 3],
                    [OPAQUE.into(), 0, 0],
                ));
                dev.make(
                    class,
                    Recipe {
                        extra,
                        ..Default::default()
                    },
                )
                .unwrap();
            },
        );
    }
}

fn resources(table: &mut Table) {
    for (is_image, id, structure, twin) in [
        (
            false,
            "00920",
            "VkExternalMemoryBufferCreateInfo",
            Tag::EXTERNAL_MEMORY_IMAGE_CREATE_INFO,
        ),
        (
            true,
            "00990",
            "VkExternalMemoryImageCreateInfo",
            Tag::EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
        ),
    ] {
        table.add(SCRIPTED, id, move |dev, bad| {
            dev.external(is_image, OPAQUE | pick(bad, FOREIGN, KMT));
        });
        table.add(
            SCRIPTED,
            format!("{structure}-handleTypes-parameter"),
            move |dev, bad| {
                dev.external(is_image, pick(bad, 1 << 30, 0));
            },
        );
        table.add(
            SCRIPTED,
            format!("{structure}-sType-sType"),
            move |dev, bad| {
                dev.resource(Shape {
                    is_image,
                    types: OPAQUE,
                    tag: bad.then_some(twin),
                    ..Default::default()
                });
            },
        );
    }
    table.add(SCRIPTED, "00990", |dev, bad| {
        script(|script| script.lacks = pick(bad, FOREIGN, KMT));
        dev.external(true, FOREIGN);
    });
    table.add(SCRIPTED | OVER_SCRIPT, "01443", |dev, bad| {
        let layout = vk::ImageLayout::PREINITIALIZED;
        dev.resource(Shape {
            is_image: true,
            types: pick(bad, OPAQUE, 0),
            layout,
            ..Default::default()
        });
    });
}

fn allocations(table: &mut Table) {
    let import_with = |dev: &Dev, extra| {
        let handle = dev.shared(Class::Memory).export();
        let allocation = Allocation {
            import: Some(Import::of(&handle)),
            ..Default::default()
        };
        dev.allocate(
            Recipe {
                extra: Some(extra),
                ..Default::default()
            },
            allocation,
        )
        .unwrap();
    };
    table.add(SCRIPTED | OVER_SCRIPT, "06657", move |dev, bad| {
        import_with(
            dev,
            (
                Tag::IMPORT_MEMORY_HOST_POINTER_INFO_EXT,
                [pick(bad, 0x80, 0), 0, 0],
            ),
        );
    });
    table.add(SCRIPTED | OVER_SCRIPT, "03333", move |dev, bad| {
        import_with(
            dev,
            (
                Tag::MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO,
                [bad.into(), 0, 0],
            ),
        );
    });
    table.add(
        SCRIPTED,
        format!(
            "{}-sType-sType",
            Extension(Class::Memory, API).import_info()
        ),
        |dev, bad| {
            let fd = pick(
                bad,
                Tag::IMPORT_FENCE_FD_INFO_KHR,
                Tag::IMPORT_MEMORY_FD_INFO_KHR,
            );
            let win32 = pick(
                bad,
                Tag::IMPORT_FENCE_WIN32_HANDLE_INFO_KHR,
                Tag::IMPORT_MEMORY_WIN32_HANDLE_INFO_KHR,
            );
            dev.make(
                Class::Memory,
                Recipe {
                    extra: Some((on(fd, win32), [0; 3])),
                    ..Default::default()
                },
            )
            .unwrap();
        },
    );
    table.add(SCRIPTED, "00639", |dev, bad| {
        script(|script| script.dedicated_only = true);
        let buffer = dev.external(false, OPAQUE);
        let allocation = Allocation {
            dedicated: (!bad).then_some(&buffer),
            ..Default::default()
        };
        dev.allocate(Recipe::exporting(OPAQUE), allocation).unwrap();
    });
    for (is_image, id, places) in [
        (false, "02965", everywhere(Class::Memory)),
        (true, "02964", SCRIPTED),
    ] {
        table.add(places, id, move |dev, bad| {
            let resource = dev.external(is_image, OPAQUE);
            let size = Some(SIZE - u64::from(bad));
            let allocation = Allocation {
                size,
                dedicated: Some(&resource),
                ..Default::default()
            };
            dev.allocate(Recipe::exporting(OPAQUE), allocation).unwrap();
        });
    }
}
