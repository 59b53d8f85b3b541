//! The same kinds of input through the command, with its files and plots.

use std::fs::File;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::SEEDS;
use crate::checkpoints::doctored;
use crate::options::option;
use crate::watch::{self, HANG, Tried};

const FILES: &str = "--out=o.csv --out=- --event-log=e.csv --attempt-log=a.csv --plot=p.svg --axes=t,1/t --json --lyapunov";
const RELEASED: [&str; 2] =
    [include_str!("../data/version-1.checkpoint"), include_str!("../data/version-2.checkpoint")];

fn hbvm(folder: &Path, arguments: &[String]) -> Tried {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hbvm"));
    let limit = (arguments[0] != "verify").then_some("--max-steps=40");
    command.args(arguments).args(limit).current_dir(folder);
    let mut child = command
        .stdout(Stdio::null())
        .stderr(File::create(folder.join("told")).unwrap())
        .spawn()
        .unwrap();
    let clock = std::time::Instant::now();
    while child.try_wait().unwrap().is_none() && clock.elapsed() < HANG / 4 {
        std::thread::sleep(std::time::Duration::from_micros(500));
    }
    child.kill().unwrap();
    match child.wait().unwrap().code() {
        Some(0 | 1) => Ok(()),
        Some(2) => Err("refused".into()),
        status => panic!("{status:?}: {}", std::fs::read_to_string(folder.join("told")).unwrap()),
    }
}

#[test]
fn command() {
    watch::each_input(3, 300, |dice, show| {
        let (folder, seed) = (tempfile::tempdir().unwrap(), dice.pick(&SEEDS));
        let (folder, purpose) = (folder.path(), dice.below(4));
        let words = |text: &str| text.split(' ').map(String::from).collect::<Vec<_>>();
        let file = if purpose == 0 { dice.mutate_file(seed, &SEEDS) } else { seed.into() };
        std::fs::write(folder.join("p.toml"), &file).unwrap();
        let (mut arguments, mut input) =
            (words("run p.toml"), String::from_utf8_lossy(&file).into_owned());
        if purpose == 1 {
            let first =
                "run p.toml --t-end=1.1 --samples=3 --out=o.csv --event-log=e.csv --checkpoint=c";
            hbvm(folder, &words(first)).unwrap();
            let own = std::fs::read_to_string(folder.join("c")).unwrap();
            let text = dice.pick(&[&own, &own, RELEASED[0], RELEASED[1]]);
            input = doctored(dice, text);
            std::fs::write(folder.join("c"), &input).unwrap();
            arguments = words("resume c --t-end=2 --plot=p.svg");
        } else if purpose == 2 {
            arguments =
                words("ensemble p.toml --members=3 --perturb=1e-3 --out=m.csv --plot=p.svg");
        } else if purpose == 0 && dice.below(4) == 0 {
            arguments = words(dice.pick(&[
                "verify p.toml",
                "study p.toml --precisions=f32 --methods=4:2 --steps=8 --out=s",
            ]));
        } else {
            arguments.extend((0..2).map(|_| dice.word(FILES).into()));
        }
        // Any count of rows is valid, however long it takes.
        let options = (0..purpose.saturating_sub(1)).map(|_| option(dice));
        for (key, value) in
            options.filter(|(key, value)| *key != "samples" && !value.contains('\0'))
        {
            let dashes = if key.len() > 1 { "--" } else { "-" };
            arguments.push(format!("{dashes}{}={value}", key.replace('_', "-")));
        }
        show(&format!("{input}\n{arguments:?}"));
        hbvm(folder, &arguments)
    });
}
