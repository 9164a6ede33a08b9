use super::*;

const FUTURE: vk::StructureType = vk::StructureType::from_raw(1_999_999_000);
const EXPORT: vk::StructureType = vk::StructureType::EXPORT_MEMORY_ALLOCATE_INFO;
const FLAGS: vk::StructureType = vk::StructureType::MEMORY_ALLOCATE_FLAGS_INFO;
const DEDICATED: vk::StructureType = vk::StructureType::MEMORY_DEDICATED_ALLOCATE_INFO;

#[repr(C)]
struct Future {
    s_type: vk::StructureType,
    p_next: *const c_void,
    body: [u64; 40],
}

// SAFETY: it starts with a tag and a link.
unsafe impl TaggedStructure for Future {
    const STRUCTURE_TYPE: vk::StructureType = FUTURE;
}

fn sample(arena: &Bump) -> Chain<'_> {
    let future = Future {
        s_type: FUTURE,
        p_next: std::ptr::null(),
        body: std::array::from_fn(|index| index as u64),
    };
    Chain::starting_at(std::ptr::null())
        .with(vk::MemoryDedicatedAllocateInfo::default(), arena)
        .with(vk::ExportMemoryAllocateInfo::default(), arena)
        .with(vk::MemoryAllocateFlagsInfo::default().device_mask(5), arena)
        .with(future, arena)
}

fn types(chain: Chain) -> Vec<vk::StructureType> {
    chain.nodes().map(|(found, _)| found).collect()
}

#[test]
fn any_subset_can_be_removed_and_the_original_stays() {
    let all = [FUTURE, FLAGS, EXPORT, DEDICATED];
    let arena = Bump::new();
    let original = sample(&arena);
    for subset in 0..16 {
        let pick = |wanted: bool| -> Vec<_> {
            let picked = (0..4).filter(|bit| (subset >> bit & 1 == 1) == wanted);
            picked.map(|bit| all[bit]).collect()
        };
        assert_eq!(types(original.without(&pick(true), &arena)), pick(false));
        assert_eq!(types(original), all);
    }
}

#[test]
fn copied_structures_keep_their_contents_known_or_not() {
    let arena = Bump::new();
    let edited = sample(&arena).without(&[EXPORT], &arena);
    assert_eq!(edited.find::<Future>().unwrap().body[39], 39);
    assert_eq!(
        edited
            .find::<vk::MemoryAllocateFlagsInfo>()
            .unwrap()
            .device_mask,
        5
    );
}

#[test]
fn a_chain_that_loops_ends() {
    let mut node = Node::default();
    let pointer = &raw mut node;
    // SAFETY: the node is alive and ours.
    unsafe { (*pointer).p_next = pointer };
    assert!(!Chain::starting_at(pointer).contains(EXPORT));
}
