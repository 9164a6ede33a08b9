//! `dwAccess`, and the NT handle as an ordinary handle of its owner.

use std::os::windows::io::AsRawHandle;

use windows_sys::Win32::Foundation::{DuplicateHandle, GENERIC_ALL, GENERIC_READ, GENERIC_WRITE};
use windows_sys::Win32::System::Memory::{FILE_MAP_ALL_ACCESS, FILE_MAP_READ, FILE_MAP_WRITE};
use windows_sys::Win32::System::Threading::GetCurrentProcess;

use super::*;
use crate::support::os::with_view;

/// Whether Windows itself lets the handle read and write.
fn granted(handle: &Handle) -> [bool; 2] {
    [FILE_MAP_READ, FILE_MAP_WRITE].map(|rights| with_view(handle, rights, |_, _| ()).is_some())
}

fn narrowed(handle: &Handle, rights: u32) -> Handle {
    let mut copy = ptr::null_mut();
    // SAFETY: the copy is checked before it is owned.
    unsafe {
        let here = GetCurrentProcess();
        let done = DuplicateHandle(here, handle.as_raw_handle(), here, &mut copy, rights, 0, 0);
        assert_ne!(done, 0);
        own_handle(copy as isize)
    }
}

#[test]
fn the_handle_has_the_rights_that_were_asked_for() {
    alone(|| {
        let gpu = gpu();
        let reading = [READ, FILE_MAP_READ];
        let writing = [
            READ | WRITE,
            WRITE,
            GENERIC_ALL,
            GENERIC_READ | GENERIC_WRITE,
            FILE_MAP_WRITE,
            FILE_MAP_ALL_ACCESS,
        ];
        for kind in KINDS {
            for access in reading.into_iter().chain(writing) {
                let object = Settings::new().access(access).create(&gpu, kind).unwrap();
                let (handle, writes) = (object.export(), writing.contains(&access));
                assert_eq!(
                    granted(&handle),
                    [true, writes],
                    "{kind:?} with {access:#x}"
                );
                let import = gpu.import(kind, &handle);
                // The exporter keeps its own rights, whatever the handle's are.
                let (writer, reader) = if writes {
                    (&import, &object)
                } else {
                    (&object, &import)
                };
                mark(writer);
                assert_marked(reader);
                if !writes && kind == Kind::Binary {
                    // A wait cannot consume the signal through such a handle, and may say so.
                    assert_only_warnings();
                }
            }
        }
    });
}

#[test]
fn with_the_structure_absent_the_handle_reads_and_writes() {
    alone(|| {
        let gpu = gpu();
        for kind in KINDS {
            assert_eq!(granted(&gpu.shared(kind).export()), [true; 2]);
        }
    });
}

#[test]
fn no_rights_at_all_get_the_default_and_a_warning() {
    alone(|| {
        let gpu = gpu();
        for kind in [MEMORY, Kind::Fence, Kind::Binary] {
            let object = Settings::new().access(0).create(&gpu, kind).unwrap();
            assert_eq!(granted(&object.export()), [true; 2]);
            assert_eq!(expect_finding("dwAccess").severity, "warning");
        }
    });
}

#[test]
fn a_duplicate_with_fewer_rights_imports_with_those() {
    alone(|| {
        let gpu = gpu();
        for kind in [MEMORY, Kind::Fence, TIMELINE] {
            let original = gpu.shared(kind);
            let handle = original.export();
            let reader = narrowed(&handle, FILE_MAP_READ);
            mark(&gpu.import(kind, &reader));
            assert_unmarked(&original);
            assert_only_warnings();
            mark(&original);
            assert_marked(&gpu.import(kind, &reader));

            const SECTION_QUERY: u32 = 1;
            assert_import_refused(
                &gpu,
                kind,
                by_handle(&narrowed(&handle, SECTION_QUERY)),
                "rights",
            );
        }
    });
}

#[test]
fn an_import_never_takes_the_handle_over() {
    alone(|| {
        let gpu = gpu();
        for kind in KINDS {
            let original = gpu.shared(kind);
            let handle = original.export();
            mark(&gpu.try_import(kind, by_handle(&handle)).unwrap());
            drop(original);
            assert_eq!(granted(&handle), [true; 2]);
            assert_marked(&gpu.try_import(kind, by_handle(&handle)).unwrap());
        }
    });
}

#[test]
fn a_second_export_is_reported_and_is_a_handle_of_its_own() {
    alone(|| {
        let gpu = gpu();
        for (kind, rule) in [
            (MEMORY, "00663"),
            (Kind::Fence, "01449"),
            (TIMELINE, "01127"),
        ] {
            let original = gpu.shared(kind);
            let (first, second) = (original.export(), original.export());
            expect_finding(rule);
            drop(first);
            mark(&original);
            assert_marked(&gpu.import(kind, &second));
        }
    });
}

#[test]
fn null_and_pseudo_handles_are_refused() {
    alone(|| {
        // -1 is both INVALID_HANDLE_VALUE and the current process.
        for_each_kind(|gpu, kind| {
            for number in [0, -1] {
                assert_import_refused(gpu, kind, Source::Opaque(number), "handle");
            }
        });
    });
}
