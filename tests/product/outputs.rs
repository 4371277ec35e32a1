//! Tests that no output overwrites another, and that none is lost.

use crate::harness::{Folder, assert_has};

const OWN_FILES: &str = "each need a file of their own";

#[test]
fn two_spellings_of_one_file_are_one_file() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path().join("sub")).unwrap();
    for outputs in ["--save s --plot ./s", "--trace s --save sub/../s", "--trace - --plot -"] {
        folder.run(&format!("run paper {outputs}")).fails(2, OWN_FILES);
    }
    assert_eq!(folder.names(), ["sub"]);
}

#[test]
fn a_model_a_snapshot_or_a_shard_is_kept_under_any_name() {
    let folder = Folder::new();
    folder.write("model.txt", "\u{feff}# Not finished.\r\n\r\nrate k = \r\n");
    folder.write("model.xml", "<?xml version=\"1.0\"?>\n<sbml level=\"3\"></sbml>");
    folder.write("shard", folder.run("run paper --runs 2 --seed 1 --shard 1/1").ok());
    folder.run("run paper --steps 3 --save keep.ron").ok();
    for (file, loss) in [
        ("model.txt", "a model"),
        ("model.xml", "a model"),
        ("shard", "a shard"),
        ("keep.ron", "a snapshot"),
    ] {
        let before = folder.read(file);
        let pictures =
            ["plot", "draw", "dot"].map(|it| format!("keep.ron --batch -x '{it} {file}'"));
        let others = ["run paper --trace", "run paper --plot", "merge shard --plot"];
        let saves = [format!("run paper --save {file}"), format!("paper --batch -x 'save {file}'")];
        let saves = saves.into_iter().filter(|_| file != "keep.ron");
        for line in
            others.map(|it| format!("{it} ./{file}")).into_iter().chain(pictures).chain(saves)
        {
            folder.run(&line).fails(1, &format!("{loss} would be lost"));
        }
        assert_eq!(folder.read(file), before);
    }
}

#[test]
fn an_output_replaces_an_earlier_one_of_its_kind() {
    let folder = Folder::new();
    folder.run("run paper --steps 3 --save s.ron --trace t --plot p.svg").ok();
    folder.run("run s.ron --steps 4 --save s.ron --trace t --plot p.svg").ok();
    folder.run("s.ron --batch -x step -x 'save s.ron' -x 'plot p.svg'").ok();
    assert_eq!(folder.run("inspect s.ron --format json").json()["step"], 8);
    assert_eq!(folder.read("t").lines().count(), 4);
}

#[test]
fn a_dash_is_standard_output() {
    let (folder, line) = (Folder::new(), "run paper --steps 3 --seed 1");
    let rows =
        folder.run(&format!("{line} --save s.ron --trace t --plot p.svg --format json")).ok();
    assert_eq!(
        folder.run(&format!("{line} --trace - --format json")).ok(),
        folder.read("t") + &rows
    );
    assert_eq!(folder.run(&format!("{line} --plot -")).ok(), folder.read("p.svg"));
    let saved = folder.run(&format!("{line} --save -")).fails(0, "the rows are left out");
    assert_eq!(saved.out, folder.read("s.ron"));
    let saved = folder.run("paper --batch -x 'load s.ron' -x 'save -'").ok();
    assert_has(&saved, &folder.read("s.ron"));
    assert!(!saved.contains("Saved"));
    assert_eq!(folder.names(), ["p.svg", "s.ron", "t"]);
}

#[cfg(unix)]
mod unix {
    use std::io::{BufRead, BufReader};

    use super::*;
    use crate::harness::{Output, Table, send_signal};

    const ENDLESS: &str = "run vilar --until 1e9 --samples 1e7 --seed 1";

    #[test]
    fn links_lead_to_their_files() {
        let folder = Folder::new();
        folder.shell("mkdir sub; ln -s ../s.ron sub/link; ln -s loop loop; : > a; ln a b").ok();
        folder.run("run paper --save s.ron --trace sub/link").fails(2, OWN_FILES);
        folder.run("run paper --save a --trace b").fails(2, OWN_FILES);
        folder.run("run paper --save loop").fails(1, "its links lead in a circle");
        folder.run("run paper --save sub").fails(1, "cannot write `sub`");
        folder.run("run paper --save sub/link --trace /dev/null --plot /dev/null").ok();
        assert!(folder.path().join("sub/link").is_symlink());
        assert!(folder.read("s.ron").starts_with("Snapshot("));
    }

    #[test]
    fn a_file_that_is_open_already_is_added_to() {
        let (folder, line) = (Folder::new(), "run paper --steps 3 --seed 1 --trace");
        let rows = folder.run(&format!("{line} t")).ok();
        let trace = folder.read("t");
        for (target, expected) in [
            ("/dev/stdout >> log", format!("{trace}{rows}")),
            ("log >> log", format!("{trace}{rows}")),
            ("/dev/stderr 2>> log", format!("seed 1\n{trace}")),
            ("/dev/fd/3 3>> log", trace.clone()),
        ] {
            folder.shell(&format!("echo old > log; branescope {line} {target}")).ok();
            assert_eq!(folder.read("log"), format!("old\n{expected}"), "{target}");
        }
    }

    #[test]
    #[ignore = "long"]
    fn the_files_are_finished_when_the_reader_of_the_rows_leaves() {
        let (folder, line) = (Folder::new(), "run paper --until 1 --samples 2e4 --seed 1");
        for option in
            ["--save", "--trace", "--plot", "--trace - --save", "--runs 3 --each-run --plot"]
        {
            folder.run(&format!("{line} {option} whole.svg")).ok();
            folder.shell(&format!("branescope {line} {option} cut.svg | head -1")).ok();
            assert!(folder.read("cut.svg") == folder.read("whole.svg"), "{option}");
            folder.shell("rm cut.svg whole.svg").ok();
        }
        let script = format!("(branescope {ENDLESS} --trace -; echo status $? >&2) | head -1");
        assert_eq!(folder.shell(&script).err, "seed 1\nstatus 0\n");
    }

    #[test]
    fn a_hang_up_saves_and_leaves_no_draft() {
        let folder = Folder::new();
        let output = folder.signalled(&format!("{ENDLESS} --save s.ron --plot p.svg"), 3, "HUP");
        let rows = Table::parse(&output.fails(129, "saved step").out);
        let saved = folder.run("inspect s.ron --format json").json()["time"].as_f64().unwrap();
        assert!((saved - rows.last("time")).abs() <= 100.0);
        assert_eq!(folder.names(), ["p.svg", "s.ron"]);
    }

    #[test]
    fn under_nohup_a_hang_up_changes_nothing() {
        // The run cannot end before its rows have been read, and the signal is sent after the first
        // row. So the signal arrives during the run.
        let script = "sh -c 'echo $$; exec nohup branescope run paper --until 1 --samples 1e5' |
                      { read process; read header; kill -HUP $process; tail -1; }";
        assert_eq!(Folder::new().shell(script).out.split(',').next(), Some("1"));
    }

    #[test]
    fn a_killed_run_leaves_no_draft_of_a_snapshot_or_a_plot() {
        let folder = Folder::new();
        folder.signalled(&format!("{ENDLESS} --save s.ron --plot p.svg"), 2, "KILL");
        assert_eq!(folder.names(), [""; 0]);
    }

    #[test]
    fn a_fifo_gets_everything_and_does_not_outwait_ctrl_c() {
        let (folder, line) = (Folder::new(), "run vilar --steps 2000 --seed 1 --trace");
        folder.run(&format!("{line} t")).ok();
        folder.shell(&format!("mkfifo f; cat f > copy & branescope {line} f; wait")).ok();
        assert!(folder.read("copy") == folder.read("t"));

        // The pipe first has no reader, and then has one that has stopped reading.
        let mut child = folder.command("paper --batch -x 'print 1' -x 'save f'").spawn().unwrap();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        send_signal("INT", child.id());
        assert_eq!(child.wait().unwrap().code(), Some(130));

        let child = folder.command(&format!("{ENDLESS} --trace f --save s.ron")).spawn().unwrap();
        let mut reader = BufReader::new(std::fs::File::open(folder.path().join("f")).unwrap());
        reader.read_line(&mut String::new()).unwrap();
        send_signal("INT", child.id());
        Output::from(child.wait_with_output().unwrap()).fails(130, "saved step");
    }
}
