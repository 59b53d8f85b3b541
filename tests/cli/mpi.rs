//! Ensembles on real MPI ranks.

use std::ops::ControlFlow;

use hbvm::ensemble::{Cluster, Ensemble, Member};
use hbvm::{Integrator, System};

use crate::*;

const HBVM: &str = env!("CARGO_BIN_EXE_hbvm");

/// `PROGRAM` in `arguments` stands for `program`.
fn mpirun(folder: &Folder, program: &str, arguments: &str) -> Output {
    let mut command = Command::new("mpirun");
    let words = arguments.split(' ').map(|word| if word == "PROGRAM" { program } else { word });
    command.args(words).current_dir(&folder.0);
    // Open MPI's settings for few cores, a root user, loopback and a time limit; others ignore them.
    command.envs([
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "self,tcp"),
        ("OMPI_MCA_btl_tcp_if_include", "lo"),
        ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ("MPIEXEC_TIMEOUT", "120"),
    ]);
    command.output().unwrap()
}

#[test]
fn ranks_write_the_same_files() {
    let folder = Folder::new();
    let ensemble = format!("{ENSEMBLE} --precision dd --stop-at x+1.7");
    let summary = folder.run(0, &format!("{ensemble} --out one.csv --plot one.svg")).0;
    let whole = folder.read("one.csv");
    folder.write("resumed.csv", &whole[..whole.len() / 3]);
    for (ranks, file, option) in [
        (4, "ranks.csv", "--plot ranks.svg"),
        (1, "alone.csv", "--samples 10"),
        (3, "resumed.csv", "--resume"),
    ] {
        let output = mpirun(
            &folder,
            HBVM,
            &format!("-n {ranks} PROGRAM {ensemble} --mpi --out {file} {option}"),
        );
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        assert!(output.stdout == summary.as_bytes() && folder.read(file) == whole);
    }
    assert!(folder.read("ranks.svg") == folder.read("one.svg") && summary.contains("stopped"));
}

#[test]
fn a_rank_with_another_problem_file_ends_the_job() {
    let folder = Folder::new();
    folder.write("o.toml", OSCILLATOR);
    folder.write("stale.toml", &OSCILLATOR.replace("w = 1", "w = 2"));
    folder.run(0, "ensemble o.toml --members 2 --perturb 0.1 --out e.csv");
    let rows = folder.read("e.csv");
    let rank =
        |file| format!("-n 2 PROGRAM ensemble {file} --members 9 --perturb 0.1 --out e.csv --mpi");
    let output = mpirun(&folder, HBVM, &format!("{} : {}", rank("o.toml"), rank("stale.toml")));
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && message.contains("differ on rank 2"), "{message}");
    assert!(folder.read("e.csv") == rows);
}

#[test]
fn a_panic_on_any_rank_ends_the_job_and_keeps_the_rows_so_far() {
    let program = std::env::current_exe().unwrap().display().to_string();
    for (fault, reason) in [("member", "member 5 panicked on rank"), ("sink", "in the sink")] {
        let folder = Folder::new();
        folder.write("fault", fault);
        let output =
            mpirun(&folder, &program, "-n 3 PROGRAM --ignored --nocapture --exact mpi::one_rank");
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains(reason), "{message}");
        assert!(!message.contains("time limit") && folder.read("rows") == "01234");
    }
}

#[test]
#[ignore = "the test of panics runs it under mpirun"]
fn one_rank() {
    let Ok(fault) = std::fs::read_to_string("fault") else { return };
    let cluster = Cluster::join().unwrap();
    // Another thread may use it, or be told that it may not. But none may while it is in use.
    std::thread::scope(|scope| drop(scope.spawn(|| cluster.agree("the same")).join().unwrap()));
    let decay = System::<f64>::ode(1, |_, y, rate| rate[0] = -y[0]);
    let member = |index| {
        assert!(fault != "member" || index != 5, "on purpose");
        Member::new([1.0])
    };
    let mut rows = String::new();
    let ran = Ensemble::new(Integrator::builder(decay), 0.0, 1.0).run_on(
        &cluster,
        0..20,
        member,
        |outcome| {
            assert!(fault != "sink" || outcome.index != 5, "in the sink");
            assert!(cluster.agree("").unwrap_err().to_string().contains("in use"));
            rows += &outcome.index.to_string();
            std::fs::write("rows", &rows).unwrap();
            ControlFlow::Continue(())
        },
    );
    ran.unwrap_or_else(|error| panic!("{error}"));
}
