//! `vkshare run` on Linux: where it unpacks the layer, and signals.

use std::{
    fs::{self, Permissions},
    os::unix::{fs::PermissionsExt, process::ExitStatusExt},
    path::PathBuf,
};

use rustix::process::{Pid, Signal, kill_process};

use crate::{
    probe::{User, told, waiting},
    support::finish,
};

fn loaded_from(user: &User) -> PathBuf {
    told(&finish(&mut user.run(&[], "layer")).succeeded())
        .as_str()
        .unwrap()
        .into()
}

#[test]
fn the_layer_is_unpacked_privately_and_mended_when_damaged() {
    let user = User::new();
    let (library, cache) = (loaded_from(&user), user.path(".cache/vkshare"));
    assert!(library.starts_with(&cache), "{library:?}");
    assert_eq!(
        fs::metadata(cache).unwrap().permissions().mode() & 0o777,
        0o700
    );

    fs::write(&library, "damaged").unwrap();
    assert_eq!(loaded_from(&user), library);
}

#[test]
fn a_cache_that_others_can_write_is_not_used() {
    let user = User::new();
    let cache = user.path(".cache/vkshare");
    fs::create_dir_all(&cache).unwrap();
    fs::set_permissions(&cache, Permissions::from_mode(0o777)).unwrap();
    assert!(!loaded_from(&user).starts_with(&cache));
    assert_eq!(fs::read_dir(&cache).unwrap().count(), 0);

    finish(user.run(&[], "0").env("TMPDIR", "/dev/null"))
        .refused(125, &["not this user's alone", "XDG_CACHE_HOME"]);
}

#[test]
fn its_own_layer_comes_before_an_installed_one() {
    let user = User::new();
    finish(&mut user.vkshare(&["layer", "install"])).succeeded();
    assert!(loaded_from(&user).starts_with(user.path(".cache")));
}

#[test]
fn a_request_to_terminate_reaches_the_program() {
    let user = User::new();
    let terminated = |options| {
        let mut run = waiting(&mut user.run(options, "wait"));
        // `wait` would close it, and so end the program.
        let _input = run.stdin.take();
        kill_process(Pid::from_child(&run), Signal::TERM).unwrap();
        run.wait().unwrap()
    };
    assert_eq!(terminated(&[]).signal(), Some(15));
    assert_eq!(terminated(&["--deny"]).code(), Some(128 + 15));
    let names = fs::read_dir(user.path(""))
        .unwrap()
        .map(|entry| entry.unwrap().file_name());
    assert_eq!(
        Vec::from_iter(names),
        [".cache"],
        "a temporary file was left"
    );
}
