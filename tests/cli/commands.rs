//! The commands other than `run` and `resume`.

use crate::*;

#[test]
fn problems_lists_and_prints() {
    let folder = Folder::new();
    assert_eq!(folder.run(0, "problems").0.lines().count(), 5);
    assert_eq!(folder.run(0, "problems kepler").0, include_str!("../../problems/kepler.toml"));
}

#[test]
fn tableau_has_every_digit() {
    let tableau = Folder::new().json("tableau -k 2 -s 2 --precision dd");
    assert!(tableau["c"][0].as_str().unwrap().starts_with("0.2113248654051871177454256097490"));
    assert_eq!(
        (number(&tableau["A"][1][1]), number(&tableau["splitting"]["U"][1][1])),
        (0.25, 1.0)
    );
    assert_eq!(Folder::new().json("tableau -k 9 -s 7")["splitting"], Value::Null);
}

#[test]
fn verify_passes_and_fails() {
    let folder = Folder::new();
    assert_eq!(folder.json("verify charged-particle")["status"], "passed");
    // Its third derivative is infinite at the start, so the order is lost.
    folder.write(
        "rough.toml",
        "variables = ['y']\nequations = { y = 'abs(t)^1.5' }\ninitial = { y = 0 }",
    );
    assert!(folder.run(1, "verify rough.toml").0.contains("failed"));
}

#[test]
fn paper_prints_computed_beside_published() {
    let folder = Folder::new();
    for (table, count) in [("1", 25), ("2", 40), ("3", 45)] {
        let output = folder.json(&format!("paper {table}"));
        let entries = output["tables"][0]["entries"].as_array().unwrap();
        assert_eq!(entries.len(), count);
        assert!(
            entries
                .iter()
                .all(|entry| (number(&entry["computed"]) - number(&entry["published"])).abs()
                    <= 1e-4)
        );
    }
    folder.run(0, "paper figures --out figures");
    assert_eq!(folder.read("figures/figure-2.svg").matches("<circle").count(), 21);
}

#[test]
fn study_writes_its_files_and_names_the_cheapest() {
    let folder = Folder::new();
    let text = folder
        .run(0, "study kepler --t-end 3 --out s --target 1e-25 --methods 4:2,8:2 --steps 200,400")
        .0;
    assert!(
        text.contains("cheapest within 1e-25: --precision dd (adaptive)") && text.contains("4.00"),
        "{text}"
    );
    assert_eq!(folder.rows("s/study.csv").len(), 15);
    for name in ["error-step", "energy-k", "energy-time", "error-cost"] {
        assert!(folder.read(&format!("s/{name}.svg")).contains("<circle") || name == "energy-time");
    }
}
