//! The table of cases. Each runs twice: as a near miss that must get no finding, and with its one
//! mistake, which must get exactly its ids.

mod agreement;
mod binding;
mod creation;
mod export;
mod import;
mod parameters;
#[cfg(unix)]
mod sync_files;
mod warnings;
#[cfg(windows)]
mod win32;
#[cfg(windows)]
mod win32_submissions;

use std::collections::BTreeSet;

use vkshare_rules::catalogue;

use crate::support::*;

/// The emulation on the real driver.
const EMULATED: u8 = 1;
/// The real driver's own memory sharing, which both drivers have on Linux.
const NATIVE: u8 = 2;
/// The scripted driver's own sharing.
const SCRIPTED: u8 = 4;
/// The emulation on the scripted driver.
const OVER_SCRIPT: u8 = 8;

/// For a call that no real driver is harmed by.
fn everywhere(class: Class) -> u8 {
    EMULATED | SCRIPTED | pick(class == Class::Memory, NATIVE, 0)
}

/// Its second argument says whether to make the mistake.
type Run = Box<dyn Fn(&Dev, bool)>;

struct Case {
    ids: Vec<&'static str>,
    places: u8,
    run: Run,
}

#[derive(Default)]
struct Table(Vec<Case>);

impl Table {
    fn all() -> Self {
        let mut table = Self::default();
        let shared = [
            agreement::add,
            binding::add,
            creation::add,
            export::add,
            import::add,
            parameters::add,
            warnings::add,
        ];
        #[cfg(unix)]
        let own = [sync_files::add];
        #[cfg(windows)]
        let own = [win32::add, win32_submissions::add];
        shared.iter().for_each(|add| add(&mut table));
        own.iter().for_each(|add| add(&mut table));
        table
    }

    /// `endings` are the ends of the ids, separated by spaces.
    fn add(&mut self, places: u8, endings: impl AsRef<str>, run: impl Fn(&Dev, bool) + 'static) {
        let complete = |ending: &str| {
            let operational = catalogue::OPERATIONAL.iter().map(|(id, _)| *id);
            let known = catalogue::checked_ids().chain(operational);
            let known = BTreeSet::from_iter(known.filter(|id| id.ends_with(ending)));
            match Vec::from_iter(known)[..] {
                [id] => id,
                ref ids => panic!("{ending} is the end of {ids:?}"),
            }
        };
        let ids = endings.as_ref().split(' ').map(complete).collect();
        self.0.push(Case {
            ids,
            places,
            run: Box::new(run),
        });
    }
}

fn run_all(place: u8) {
    let real = (place & (EMULATED | NATIVE) != 0).then(Dev::real);
    let (mut failures, mut count) = (Vec::new(), 0);
    for case in Table::all()
        .0
        .iter()
        .filter(|case| case.places & place != 0)
    {
        for (bad, expected) in [(false, &[][..]), (true, &case.ids)] {
            eprintln!("case {:?}, bad: {bad}", case.ids);
            script(|script| *script = Script::default());
            match &real {
                Some(dev) => (case.run)(dev, bad),
                None if place == SCRIPTED => (case.run)(&Dev::scripted(), bad),
                None => (case.run)(&Dev::over_script(), bad),
            }
            let found = take_ids();
            if found != expected {
                failures.push(format!("{:?} (bad: {bad}) got {found:?}", case.ids));
            }
        }
        count += 1;
    }
    assert!(
        count > 10 && failures.is_empty(),
        "of {count}: {failures:#?}"
    );
}

#[test]
fn on_the_emulation() {
    emulating("always").alone(|| run_all(EMULATED));
}

#[cfg(unix)]
#[test]
fn on_the_drivers_own_memory_sharing() {
    emulating("auto")
        .without_validation()
        .alone(|| run_all(NATIVE));
}

#[test]
fn on_the_scripted_driver() {
    Launch::new().alone(|| {
        run_all(SCRIPTED);
        run_all(OVER_SCRIPT);
    });
}

#[test]
fn every_checked_id_of_this_system_has_a_case() {
    let other_system = on(
        &[
            "Win32",
            "D3D12",
            "00645",
            "01743",
            "01876",
            "01877",
            "zero-access",
            "open-to-everyone",
        ][..],
        &["Fd", "00648", "01742", "01878", "01879"],
    );
    let covered = Table::all().0.into_iter().flat_map(|case| case.ids);
    let covered = Vec::from_iter(covered.chain([crate::strict::UNDEDICATED_IMPORT]));
    let own =
        catalogue::checked_ids().filter(|id| !other_system.iter().any(|word| id.contains(word)));
    let missing = Vec::from_iter(own.filter(|id| !covered.contains(id)));
    assert!(missing.is_empty(), "{missing:#?}");
}
