//! `docs/rules.md` lists what the code checks.

use std::collections::BTreeSet;

use vkshare_rules::catalogue::{CHECKED, OPERATIONAL, UNCHECKED, checked_ids};

const MANUAL: &str = include_str!("../../../../docs/rules.md");

fn row(ids: &[&str], text: &str) -> String {
    let ids = Vec::from_iter(ids.iter().map(|id| format!("`{id}`")));
    format!("| {text} | {} |\n", ids.join("<br>"))
}

fn tables() -> String {
    let mut text = String::from("## The rules\n");
    for (heading, rules) in CHECKED {
        text += &format!("\n### {heading}\n\n| What must hold | Ids |\n|---|---|\n");
        text.extend(rules.iter().map(|rule| row(rule.ids, rule.summary)));
    }
    text += "\n### The layer's own troubles\n\n| What happened | Id |\n|---|---|\n";
    text.extend(OPERATIONAL.iter().map(|(id, meaning)| row(&[id], meaning)));
    text += "\n### Never reported\n\n| Why | Ids |\n|---|---|\n";
    text.extend(UNCHECKED.iter().map(|(reason, ids)| row(ids, reason)));
    text
}

#[test]
fn ends_with_the_tables_of_the_code() {
    let tables = tables();
    assert!(
        MANUAL.replace('\r', "").ends_with(&tables),
        "docs/rules.md should end with:\n{tables}"
    );
}

#[test]
fn states_how_many_vuids_there_are() {
    let checked = BTreeSet::from_iter(checked_ids().filter(|id| id.starts_with("VUID-")));
    let unchecked = BTreeSet::from_iter(UNCHECKED.iter().flat_map(|(_, ids)| *ids).copied());
    assert!(checked.is_disjoint(&unchecked));
    let claim = format!(
        "{} of the {} VUIDs",
        checked.len(),
        checked.len() + unchecked.len()
    );
    assert!(MANUAL.contains(&claim), "{claim}");
}
