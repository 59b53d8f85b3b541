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

const ENSEMBLE: &str = "ensemble kepler --t-end 30 --members 24 --perturb 0.1 --seed 4";

#[test]
fn an_ensemble_is_the_same_on_any_threads_and_after_an_interruption() {
    let folder = Folder::new();
    let summary = folder.json(&format!("{ENSEMBLE} --threads 1 --out one.csv"));
    assert_eq!(folder.json(&format!("{ENSEMBLE} --threads 8 --out eight.csv")), summary);
    let whole = folder.read("one.csv");
    assert!(whole == folder.read("eight.csv") && whole.lines().count() == 25);
    for length in [0, 9, whole.len() / 2, whole.len()] {
        folder.write("cut.csv", &whole[..length]);
        assert_eq!(folder.json(&format!("{ENSEMBLE} --out cut.csv --resume")), summary);
        assert!(folder.read("cut.csv") == whole);
    }
    assert!(
        folder.run(2, &format!("{ENSEMBLE} -s 8 --out one.csv --resume")).1.contains("another")
    );
    assert!(folder.read("one.csv") == whole);
}

#[test]
fn members_fail_alone_and_parameters_vary() {
    let folder = Folder::new();
    folder.write("b.toml", BLOW_UP);
    folder.run(1, "ensemble b.toml --t-end 1 --members 16 --perturb 0.5 --out b.csv");
    let text = folder.read("b.csv");
    assert!(text.lines().count() == 17 && text.contains(",ok,") && text.contains("singularity"));

    // Every eccentricity has the same period, and starts at x = 1 − ecc.
    folder.run(0, "ensemble kepler --t-end 2*pi --members 4 --perturb 0.1 --vary ecc --out e.csv");
    let rows = folder.rows("e.csv");
    assert!(
        rows[0][4] != rows[1][4]
            && rows.iter().all(|row| (row[4] - 0.4).abs() <= 0.06 && row[5].abs() < 1e-13)
    );
}

#[test]
#[cfg(feature = "mpi")]
fn mpi_ranks_write_the_same_file() {
    let folder = Folder::new();
    let summary = folder.run(0, &format!("{ENSEMBLE} --precision dd --out one.csv")).0;
    let whole = folder.read("one.csv");
    folder.write("resumed.csv", &whole[..whole.len() / 3]);
    for (ranks, file, option) in
        [("4", "ranks.csv", None), ("1", "alone.csv", None), ("3", "resumed.csv", Some("--resume"))]
    {
        let mut command = Command::new("mpirun");
        command.args(["-n", ranks, env!("CARGO_BIN_EXE_hbvm")]).args(ENSEMBLE.split(' '));
        command
            .args(["--precision", "dd", "--mpi", "--out", file])
            .args(option)
            .current_dir(&folder.0);
        // Open MPI's settings for few cores, a root user and loopback; others ignore them.
        command.envs([
            ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
            ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_btl", "self,tcp"),
            ("OMPI_MCA_btl_tcp_if_include", "lo"),
            ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ]);
        let output = command.output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        assert!(output.stdout == summary.as_bytes() && folder.read(file) == whole);
    }
}
