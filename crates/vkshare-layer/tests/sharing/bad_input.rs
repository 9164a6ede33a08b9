//! A bad import is refused with its cause, leaks nothing, and leaves its target as it was.

use std::fs::File;

use crate::support::os::{new_segment, read_segment, write_segment};
use crate::support::*;

/// Where the format's version lies in a header, and where memory's bytes start.
const VERSION_OFFSET: usize = 8;
const DATA_OFFSET: usize = 65_536;

/// A number that was a handle, and is too high to be handed out again during the test.
fn closed_number(handle: &Handle) -> isize {
    let copies: Vec<_> = (0..100).map(|_| handle.try_clone().unwrap()).collect();
    copies.iter().map(handle_number).max().unwrap()
}

#[test]
fn a_closed_handle() {
    emulated(|| {
        for_each_kind(|gpu, kind| {
            let object = gpu.shared(kind);
            let closed = closed_number(&object.export());
            assert_import_refused(gpu, kind, Source::Opaque(closed), "not open");
        });
    });
}

#[test]
fn a_number_that_is_a_handle_only_in_another_process() {
    emulated(|| {
        let mut peer = Peer::spawn(|parent| {
            let gpu = gpu();
            for kind in KINDS {
                let source = Source::Opaque(parent.recv());
                assert_import_refused(&gpu, kind, source, "process");
            }
        });
        let gpu = gpu();
        let objects = KINDS.map(|kind| gpu.shared(kind));
        let mut open = Vec::new();
        for object in &objects {
            let handle = object.export();
            open.extend((0..100).map(|_| handle.try_clone().unwrap()));
            peer.send(open.iter().map(handle_number).max().unwrap());
        }
        peer.finish();
    });
}

#[test]
fn a_handle_of_something_else() {
    emulated(|| {
        let file: Handle = File::open(std::env::current_exe().unwrap()).unwrap().into();
        let pipe: Handle = std::io::pipe().unwrap().0.into();
        for_each_kind(|gpu, kind| {
            assert_import_refused(gpu, kind, by_handle(&file), "not shared memory");
            assert_import_refused(gpu, kind, by_handle(&pipe), "not shared memory");
        });
    });
}

#[test]
fn shared_memory_that_is_no_payload() {
    emulated(|| {
        let contents = [
            vec![0],
            vec![0; 4 * DATA_OFFSET],
            pattern(1, 4 * DATA_OFFSET),
        ];
        let segments = contents.each_ref().map(|bytes| new_segment(bytes));
        for_each_kind(|gpu, kind| {
            for (segment, bytes) in segments.iter().zip(&contents) {
                assert_import_refused(gpu, kind, by_handle(segment), "not a payload");
                assert_same_bytes(&read_segment(segment)[..bytes.len()], bytes);
            }
        });
    });
}

#[test]
fn a_payload_of_another_kind() {
    emulated(|| {
        let gpu = gpu();
        for (exported, noun) in KINDS
            .into_iter()
            .zip(["memory", "fence", "binary", "timeline"])
        {
            let object = gpu.shared(exported);
            let handle = object.export();
            for kind in KINDS.into_iter().filter(|&kind| kind != exported) {
                assert_import_refused(&gpu, kind, by_handle(&handle), noun);
            }
            mark(&object);
            assert_marked(&gpu.import(exported, &handle));
        }
    });
}

#[test]
fn a_damaged_header() {
    emulated(|| {
        for_each_kind(|gpu, kind| {
            let object = gpu.shared(kind);
            let handle = object.export();
            write_segment(&handle, VERSION_OFFSET + 4, b"damaged!");
            assert_import_refused(gpu, kind, by_handle(&handle), "header is damaged");
        });
    });
}

#[test]
fn a_header_from_a_later_release() {
    emulated(|| {
        for_each_kind(|gpu, kind| {
            let object = gpu.shared(kind);
            let handle = object.export();
            write_segment(&handle, VERSION_OFFSET, &977_u32.to_le_bytes());
            let finding = assert_import_refused(gpu, kind, by_handle(&handle), "977");
            assert!(finding.text.contains("version"), "{finding:?}");
        });
    });
}

#[test]
fn a_size_beyond_the_payload() {
    emulated(|| {
        let gpu = gpu();
        let memory = gpu.shared(MEMORY);
        let handle = memory.export();
        // The first still fits the last page, and the last overflows when rounded.
        for size in [SIZE + 1, 2 * SIZE, 1 << 40, u64::MAX] {
            let finding =
                assert_import_refused(&gpu, Kind::Memory(size), by_handle(&handle), "size");
            let text = finding.text.replace(',', "");
            assert!(
                [size, SIZE].iter().all(|n| text.contains(&n.to_string())),
                "{text}"
            );
        }
    });
}

#[test]
fn a_header_that_claims_more_than_its_object_holds() {
    emulated(|| {
        let gpu = gpu();
        let bytes = read_segment(&gpu.shared(MEMORY).export());
        let lens = [4096, DATA_OFFSET, DATA_OFFSET + 4096];
        for cut_short in &lens.map(|len| new_segment(&bytes[..len])) {
            assert_import_refused(&gpu, MEMORY, by_handle(cut_short), "more bytes");
        }
    });
}

#[test]
fn a_refusal_keeps_a_shared_or_temporary_payload() {
    emulated(|| {
        let gpu = gpu();
        let junk = new_segment(&[0; 4096]);
        for kind in [Kind::Fence, Kind::Binary] {
            for (held_temporarily, temporary) in
                [(false, false), (false, true), (true, false), (true, true)]
            {
                let (original, target) = (gpu.shared(kind), gpu.plain(kind));
                target.import(&original.export(), held_temporarily);
                let result = target.try_import(by_handle(&junk), temporary);
                assert_eq!(result, Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE));
                mark(&original);
                assert_marked(&target);
            }
        }
        assert!(!take_findings().is_empty());
    });
}

#[test]
fn any_damaged_word_of_a_header_is_noticed() {
    const HEADER_WORDS: usize = 128;
    let launch = Launch::new().env("VKSHARE_EMULATE", "always");
    launch.allow_findings().alone(|| {
        let gpu = gpu();
        for kind in [MEMORY, TIMELINE] {
            let object = gpu.shared(kind);
            let handle = object.export();
            let intact = read_segment(&handle);
            for offset in (0..4 * HEADER_WORDS).step_by(4) {
                let word = &intact[offset..offset + 4];
                write_segment(&handle, offset, &Vec::from_iter(word.iter().map(|it| !it)));
                let error = gpu.try_import(kind, by_handle(&handle)).err();
                let refused = vk::Result::ERROR_INVALID_EXTERNAL_HANDLE;
                assert_eq!(error, Some(refused), "{kind:?} at {offset}");
                write_segment(&handle, offset, word);
            }
            mark(&object);
            assert_marked(&gpu.import(kind, &handle));
        }
    });
}
