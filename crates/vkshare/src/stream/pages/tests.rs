use super::*;

/// `VKSHSTRM`, version 1, 9 published, ended, 2 slots; the second holds frame 9, image 5, time 77.
const STREAM_1: [u64; 15] = [
    0x4d52_5453_4853_4b56,
    1,
    9,
    1,
    2,
    0,
    0,
    0,
    0,
    0,
    0,
    0,
    9,
    5,
    77,
];
/// `VKSHSEAT`, version 1, 9 taken, evicted; frame 8 held until 4, frame 9 held.
const SEAT_1: [u64; 12] = [
    0x5441_4553_4853_4b56,
    1,
    9,
    1,
    0,
    0,
    0,
    0,
    8,
    4,
    9,
    u64::MAX,
];

fn holding(words: &[u64]) -> Handle {
    let segment = Segment::create(PAGE_BYTES).unwrap();
    let bytes: Vec<_> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    segment.map(PAGE_BYTES).unwrap().write(0, &bytes).unwrap();
    vkshare_os::narrow(segment.handle(), Access::ReadWrite).unwrap()
}

#[test]
fn version_1_stream_page_keeps_its_bytes() {
    let page = StreamPage::open(holding(&STREAM_1)).unwrap();
    assert_eq!((page.published(), page.has_ended()), (9, true));
    assert_eq!(
        page.find(9),
        Some((
            1,
            SlotEntry {
                number: 9,
                image: 5,
                time: 77
            }
        ))
    );

    let (page, _) = StreamPage::create().unwrap();
    page.set_slot_count(2);
    page.set_image(1, 5);
    page.set_frame(1, 9, 77);
    page.set_published(9);
    page.end();
    assert_eq!(std::array::from_fn(|word| page.0.get(word)), STREAM_1);
}

#[test]
fn version_1_seat_page_keeps_its_bytes() {
    let page = SeatPage::open(holding(&SEAT_1)).unwrap();
    assert_eq!((page.taken(), page.is_evicted()), (9, true));
    assert_eq!(
        page.holds(),
        [
            Hold {
                number: 8,
                until: 4
            },
            Hold {
                number: 9,
                until: Hold::OPEN
            },
            Hold::NONE,
            Hold::NONE
        ]
    );

    let (page, _) = SeatPage::create().unwrap();
    page.begin_hold(0, 8);
    page.end_hold(0, 4);
    page.begin_hold(1, 9);
    page.set_taken(9);
    page.evict();
    assert_eq!(std::array::from_fn(|word| page.0.get(word)), SEAT_1);
}

#[test]
fn receivers_cannot_write_the_stream_page() {
    let (_, handle) = StreamPage::create().unwrap();
    assert_eq!(Segment::adopt(handle).unwrap().access(), Access::Read);
}

#[test]
fn foreign_and_newer_pages_are_refused() {
    assert!(matches!(
        StreamPage::open(holding(&SEAT_1)),
        Err(Error::Malformed { .. })
    ));
    let newer = StreamPage::open(holding(&[STREAM_1[0], 2]));
    assert!(matches!(
        newer,
        Err(Error::NewerVersion {
            found: 2,
            supported: 1,
            ..
        })
    ));
}

#[test]
fn a_wild_slot_count_is_bounded() {
    let page = StreamPage::open(holding(&[STREAM_1[0], 1, 0, 0, u64::MAX])).unwrap();
    assert_eq!((page.slot_count(), page.find(1)), (MAX_SLOTS, None));
}
