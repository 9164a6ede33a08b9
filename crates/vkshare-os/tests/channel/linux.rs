//! Processes in states that Linux's manual warns of. Each test spoils a child of its own.

use std::process::Command;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, Uid, geteuid, setrlimit};
use vkshare_os::{Access, Presence, Segment, narrow};

use super::{briefly, file_holding, pair, soon};

/// Runs `body` on a second thread of a new process, by running the calling test again.
fn in_a_child(test: &str, body: fn()) {
    const PASSED: i32 = 42;
    if std::env::var_os("CHANNEL_ROLE").is_some() {
        std::thread::spawn(move || {
            std::process::exit(std::panic::catch_unwind(body).map_or(1, |()| PASSED))
        })
        .join()
        .unwrap();
    }
    let folder = std::env::temp_dir().join(format!("vkshare-{test}-{}", std::process::id()));
    // Too long for a socket's address, which then goes through /proc.
    let runtime = folder.join("x".repeat(108));
    std::fs::create_dir_all(&runtime).unwrap();
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", &format!("linux::{test}"), "--nocapture"])
        .env("CHANNEL_ROLE", "spoilt")
        .env("XDG_RUNTIME_DIR", runtime)
        .output()
        .unwrap();
    std::fs::remove_dir_all(folder).unwrap();
    assert_eq!(output.status.code(), Some(PASSED), "{output:?}");
}

fn end_main_thread() {
    extern "C" fn end_this_thread(_: libc::c_int) {
        // SAFETY: the main thread only waits for the test, and nothing of its own is freed.
        unsafe { libc::syscall(libc::SYS_exit, 0) };
    }
    // SAFETY: the handler has the required signature. The main thread has the process's id.
    unsafe {
        libc::signal(libc::SIGUSR1, end_this_thread as *const () as usize);
        let process = libc::getpid();
        libc::syscall(libc::SYS_tgkill, process, process, libc::SIGUSR1);
    }
    let deadline = soon();
    while std::fs::read_link("/proc/self/fd/1").is_ok() {
        assert!(deadline.sleep(Duration::from_millis(1)));
    }
}

#[test]
fn sharing_outlives_the_main_thread() {
    in_a_child("sharing_outlives_the_main_thread", || {
        end_main_thread();
        let segment = Segment::create(4096).unwrap();
        let presence = Presence::announce(&segment).unwrap();
        let reader = narrow(segment.handle(), Access::Read).unwrap();
        let (mut client, mut server) = pair("headless");
        client.send(b"x", vec![reader], soon()).unwrap();
        let reader = server.recv(soon()).unwrap().handles.remove(0);
        let reader = Segment::adopt(reader).unwrap();
        assert_eq!(reader.access(), Access::Read);
        assert!(!Presence::is_gone(&reader, presence.token()));
    });
}

#[test]
fn too_many_unread_descriptors_are_blamed_on_their_limit() {
    in_a_child(
        "too_many_unread_descriptors_are_blamed_on_their_limit",
        || {
            let ((mut client, _server), file) = (pair("unread"), file_holding("unread"));
            let (current, maximum) = (Some(32), Some(32));
            setrlimit(Resource::Nofile, Rlimit { current, maximum }).unwrap();
            // The limit does not hold for root.
            if geteuid().is_root() {
                rustix::thread::set_thread_res_uid(None, Uid::from_raw(65_534), None).unwrap();
            }
            let send = |_| {
                client
                    .send(b"x", vec![file.try_clone().unwrap().into()], briefly())
                    .err()
            };
            let error = (0..64).find_map(send).unwrap().to_string();
            assert!(error.contains("ulimit -n"), "{error}");
        },
    );
}
