//! `pAttributes`: who can open a payload, and whether a child gets its handle.

use std::os::windows::io::AsRawHandle;

use windows_sys::Win32::Foundation::{GetHandleInformation, HANDLE, HANDLE_FLAG_INHERIT};
use windows_sys::Win32::Security::{
    ACL, ACL_REVISION, DACL_SECURITY_INFORMATION, GetKernelObjectSecurity, InitializeAcl,
    InitializeSecurityDescriptor, SECURITY_DESCRIPTOR, SetSecurityDescriptorDacl,
};

use super::*;

/// Wine has one user, so the descriptors name groups: it is in the first, and not in the second.
const INTERACTIVE: &str = "IU";
const GUESTS: &str = "BG";

fn is_inheritable(handle: HANDLE) -> bool {
    let mut flags = 0;
    // SAFETY: the call only fails on a number that is not a handle.
    let open = unsafe { GetHandleInformation(handle, &mut flags) } != 0;
    open && flags & HANDLE_FLAG_INHERIT != 0
}

fn inheritable_count() -> usize {
    (1..512)
        .filter(|slot| is_inheritable((4 * slot) as HANDLE))
        .count()
}

fn dacl_of(handle: &Handle) -> Vec<u8> {
    let (mut bytes, mut len) = (vec![0_u8; 1024], 0);
    let (raw, part) = (handle.as_raw_handle(), DACL_SECURITY_INFORMATION);
    // SAFETY: the buffer is as long as stated.
    let read =
        unsafe { GetKernelObjectSecurity(raw, part, bytes.as_mut_ptr().cast(), 1024, &mut len) };
    assert_ne!(read, 0);
    bytes[..len as usize].to_vec()
}

#[test]
fn the_descriptor_decides_who_opens_the_name() {
    fn cases() -> [(String, bool); 4] {
        [
            (format!("D:P(A;;GA;;;{INTERACTIVE})"), true),
            (format!("D:P(A;;GA;;;{GUESTS})"), false),
            (format!("D:P(D;;GA;;;WD)(A;;GA;;;{INTERACTIVE})"), false),
            ("D:P".to_owned(), false),
        ]
    }
    alone(|| {
        let mut peer = Peer::spawn(|parent| {
            let gpu = gpu();
            for kind in KINDS {
                for (_, admitted) in cases() {
                    let name = recv_name(parent);
                    if admitted {
                        mark(&open(&gpu, kind, &name));
                    } else {
                        assert_import_refused(&gpu, kind, Source::Name(&name), "denied");
                        // A handle that the exporter gives away is not subject to it.
                        mark(&accept(&gpu, kind, parent));
                    }
                    parent.send("marked");
                }
            }
        });
        let gpu = gpu();
        for kind in KINDS {
            for (sddl, admitted) in cases() {
                let name = fresh_name();
                let object = Settings::new()
                    .name(&name)
                    .sddl(&sddl)
                    .create(&gpu, kind)
                    .unwrap();
                send_name(&mut peer, &name);
                if !admitted {
                    peer.send_handle(&object.export());
                }
                peer.expect("marked");
                assert_marked(&object);
            }
        }
        peer.finish();
    });
}

#[test]
fn a_descriptor_that_grants_reading_gives_a_read_only_import() {
    alone(|| {
        let (exporter, importer) = (gpu(), gpu());
        let readers = Settings::new().sddl(&format!("D:P(A;;GR;;;{INTERACTIVE})"));
        for kind in [MEMORY, Kind::Fence, TIMELINE] {
            let name = fresh_name();
            let original = readers.clone().name(&name).create(&exporter, kind).unwrap();
            mark(&open(&importer, kind, &name));
            assert_unmarked(&original);
            let import = open(&importer, kind, &name);
            if kind == MEMORY {
                mark(&original);
            } else {
                let wait = || match kind {
                    Kind::Fence => importer.wait_fences(&[&import], true, PATIENCE_NS),
                    _ => importer.wait_values(&[(&import, 1)], true, PATIENCE_NS),
                };
                assert_sleeps_until(wait, || mark(&original));
            }
            assert_marked(&import);
        }
        assert_only_warnings();
    });
}

#[test]
fn an_absolute_descriptor_works_like_a_self_relative_one() {
    alone(|| {
        let gpu = gpu();
        for kind in KINDS {
            let (mut descriptor, mut nobody) = (SECURITY_DESCRIPTOR::default(), ACL::default());
            let (descriptor, name) = ((&raw mut descriptor).cast(), fresh_name());
            // SAFETY: both structures outlive the creating call.
            unsafe {
                InitializeAcl(&mut nobody, size_of::<ACL>() as u32, ACL_REVISION);
                InitializeSecurityDescriptor(descriptor, 1);
                SetSecurityDescriptorDacl(descriptor, 1, &nobody, 0);
            }
            let attributes = SECURITY_ATTRIBUTES {
                nLength: size_of::<SECURITY_ATTRIBUTES>() as u32,
                lpSecurityDescriptor: descriptor,
                bInheritHandle: 0,
            };
            let win32 = Some(Win32Export {
                attributes: (&raw const attributes).cast(),
                access: READ | WRITE,
                name: name.as_ptr(),
            });
            let _object = gpu
                .create(
                    kind,
                    Export {
                        win32,
                        ..Export::types(OPAQUE)
                    },
                )
                .unwrap();
            assert_import_refused(&gpu, kind, Source::Name(&name), "denied");
        }
    });
}

#[test]
fn without_attributes_the_descriptor_is_the_default_and_nothing_is_inherited() {
    alone(|| {
        let gpu = gpu();
        let default = dacl_of(&gpu.shared(KINDS[0]).export());
        const DACL_PRESENT: u8 = 0x4;
        assert_ne!(
            default[2] & DACL_PRESENT,
            0,
            "with no list it admits everyone"
        );
        for kind in KINDS {
            let absent = gpu.shared(kind);
            let null_attributes = Settings::new().create(&gpu, kind).unwrap();
            let null_descriptor = Settings::new().inherit(false).create(&gpu, kind).unwrap();
            for object in [absent, null_attributes, null_descriptor] {
                let handle = object.export();
                assert_eq!(dacl_of(&handle), default);
                assert!(!is_inheritable(handle.as_raw_handle()));
            }
            let closed = Settings::new().sddl("D:P").create(&gpu, kind).unwrap();
            assert_ne!(dacl_of(&closed.export()), default);
        }
    });
}

#[test]
fn a_child_gets_the_inheritable_handle_and_no_other() {
    alone(|| {
        let gpu = gpu();
        let before = inheritable_count();
        let create = |inherit, kind| Settings::new().inherit(inherit).create(&gpu, kind).unwrap();
        let [given, kept] = [true, false].map(|inherit| KINDS.map(|kind| create(inherit, kind)));
        let [given_handles, kept_handles] =
            [&given, &kept].map(|all| all.each_ref().map(Object::export));
        let imports = KINDS.into_iter().zip(&given_handles);
        let _imports: Vec<_> = imports
            .map(|(kind, handle)| gpu.import(kind, handle))
            .collect();
        kept.iter().for_each(mark);
        assert_eq!(
            inheritable_count(),
            before + KINDS.len(),
            "an internal handle is inheritable"
        );

        let mut child = Peer::spawn(|parent| {
            for _ in KINDS {
                // An inherited handle keeps its flag, and the child has made no such handle.
                assert!(!is_inheritable(parent.recv::<isize>() as HANDLE));
            }
            let gpu = crate::support::gpu();
            for kind in KINDS {
                mark(&gpu.try_import(kind, Source::Opaque(parent.recv())).unwrap());
            }
        });
        for handle in kept_handles.iter().chain(&given_handles) {
            child.send(handle_number(handle));
        }
        child.finish();
        given.iter().for_each(assert_marked);
    });
}
