//! Tests that files are read however they were saved, and that a user's files are never
//! overwritten.

use crate::harness::{Folder, assert_has, in_project, run};

#[test]
fn a_model_gives_one_result_however_it_was_saved() {
    let text = std::fs::read_to_string(in_project("models/vacuole.brane"))
        .unwrap()
        .replace("chloride", "sél");
    let result =
        |bytes: &[u8]| Folder::with(bytes).run("run m.brane --until 50 --samples 5 --seed 1").ok();
    let variants = [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.trim_end().replace('\n', "\r").replace(' ', "\t").into_bytes(),
        text.replace(' ', "\u{a0}\u{200b}").replace('é', "e\u{301}").into_bytes(),
        text.replace("->", "→")
            .replace(" * ", " × ")
            .replace("[], ", "[◇] ∘ ")
            .replace("Cl]", "Cl,],")
            .into_bytes(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.chars().map(|c| c as u8).collect(),
    ];
    for variant in variants {
        assert_eq!(result(&variant), result(text.as_bytes()));
    }
}

#[test]
fn standard_input_is_a_model_or_a_snapshot() {
    let piped = |line: &str, input: String| {
        let mut command = assert_cmd::Command::from_std(Folder::new().command(line));
        crate::harness::Output::from(
            command.current_dir(std::env::temp_dir()).write_stdin(input).output().unwrap(),
        )
    };
    assert_eq!(
        piped("inspect - --format json", "init 2 * @a[]".to_owned()).json()["term"],
        "2 * @a[]"
    );
    let snapshot = std::fs::read_to_string(in_project("tests/fixtures/snapshot-v1.ron")).unwrap();
    assert_eq!(piped("inspect - --format json", snapshot).json()["step"], 20);
}

#[test]
fn what_is_not_a_model_is_named() {
    run("check .").fails(1, "is a folder");
    Folder::with(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR").run("check m.brane").fails(1, "binary file");
    Folder::with("").run("check m.brane").fails(1, "no `init`");
    Folder::with("").run("check m").fails(1, "did you mean `m.brane`?");
}

#[test]
fn a_snapshot_needs_no_model_file_and_gives_the_rows_of_the_unsaved_run() {
    let folder = Folder::new();
    folder.run("new vacuole m.brane").ok();
    let straight = folder.run("run m.brane --seed 3 --set atp=70 --until 60 --samples 6").ok();
    folder.run("run m.brane --seed 3 --set atp=70 --until 25 --save s.ron").ok();
    std::fs::remove_file(folder.path().join("m.brane")).unwrap();
    assert_eq!(folder.run("run s.ron --until 60 --samples 6").ok(), straight);
    let resumed = folder.run("run s.ron --until 60 --samples 6 --resume").ok();
    assert!(resumed.lines().skip(1).eq(straight.lines().skip(4)), "{resumed}");
    assert_has(&folder.run("s.ron --batch -x 'goto 0' -x 'print atp'").ok(), "\n70\n");
    folder.run("run s.ron --set atp=5").fails(1, "it is fixed at the start");
}

#[test]
fn a_version_1_snapshot_opens_whole() {
    let folder = Folder::new();
    folder.write("s.ron", std::fs::read(in_project("tests/fixtures/snapshot-v1.ron")).unwrap());
    let commands = "-x term -x 'print spit' -x marks -x breakpoints -x watch -x verify -x 'goto early' -x term";
    insta::assert_snapshot!(folder.run(&format!("s.ron --batch {commands}")).ok());
    // This fails if a change to the engine alters trajectories. Users of old snapshots would then
    // lose the history before the saved step, so such a change must be deliberate.
    assert_has(&folder.run("s.ron --batch -x 'goto 3'").ok(), "step 3,");
}

#[test]
fn a_version_2_snapshot_opens_whole() {
    let folder = Folder::new();
    folder.write("s.ron", std::fs::read(in_project("tests/fixtures/snapshot-v2.ron")).unwrap());
    let commands = "-x 'print time' -x 'print amount' -x 'print cells' -x verify -x 'goto early' \
                    -x 'print cells' -x 'goto 3' -x 'print cells' -x 'goto end' -x 'print cells'";
    let output = folder.run(&format!("s.ron --batch {commands}")).ok();
    let values: Vec<f64> = output.lines().filter_map(|line| line.parse().ok()).collect();
    assert_eq!(values, [75.0, 7.0, 9.0, 9.0, 8.0, 9.0]);
}

#[test]
fn no_output_overwrites_a_model() {
    let model = "rate a = 1 init pino_a(@v)[] observe v = count(@v)";
    let folder = Folder::with(model);
    folder.write("model.txt", model);
    folder.run("run m.brane --save s.ron").ok();
    for line in [
        "run model.txt --save ./model.txt",
        "run model.txt --plot model.txt",
        "run model.txt --trace model.txt",
        "model.txt --batch -x 'save model.txt'",
        "model.txt --batch -x 'draw model.txt'",
        "s.ron --batch -x 'dot m.brane'",
        "run s.ron --plot s.ron",
    ] {
        folder.run(line).fails(1, "will not overwrite");
    }
    assert_eq!([folder.read("m.brane"), folder.read("model.txt")], [model; 2]);
}

#[test]
fn a_model_that_opens_with_a_trait_is_not_overwritten() {
    let folder = Folder::new();
    folder.write("model.txt", "trait age  init void");
    folder.run("run paper --steps 1 --save model.txt").fails(1, "a model would be lost");
}

#[cfg(unix)]
mod accidents {
    use std::io::{BufRead, BufReader, Read};

    use super::*;
    use crate::harness::{Output, Table, send_signal};

    #[test]
    fn a_link_to_the_model_is_the_model() {
        let folder = Folder::with("init void");
        folder
            .shell("ln -s m.brane link.ron; branescope run m.brane --save link.ron")
            .fails(1, "will not overwrite");
    }

    #[test]
    fn a_failed_or_killed_save_leaves_the_old_file_whole() {
        let folder = Folder::new();
        folder.run("run paper --steps 1 --save s.ron").ok();
        let old = folder.read("s.ron");
        let save = "ulimit -f 1; branescope run crowd --steps 500 --save s.ron";
        folder.shell(&format!("trap '' XFSZ; {save}")).fails(1, "cannot write `s.ron`");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        assert_ne!(folder.shell(save).status, Some(0));
        assert_eq!(folder.read("s.ron"), old);
    }

    #[test]
    fn ctrl_c_flushes_the_rows_and_saves() {
        let folder = Folder::new();
        let mut child = folder
            .command("run vilar --until 1e9 --samples 1e7 --seed 1 --save s.ron")
            .spawn()
            .unwrap();
        let (mut rows, mut out) = (String::new(), BufReader::new(child.stdout.take().unwrap()));
        (0..3).for_each(|_| _ = out.read_line(&mut rows).unwrap());
        send_signal("INT", child.id());
        out.read_to_string(&mut rows).unwrap();
        Output::from(child.wait_with_output().unwrap()).fails(130, "interrupted at step");
        let saved = folder.run("inspect s.ron --format json").json()["time"].as_f64().unwrap();
        assert!(rows.ends_with('\n') && (saved - Table::parse(&rows).last("time")).abs() <= 100.0);
    }

    #[test]
    fn a_closed_pipe_ends_quietly() {
        for line in [
            "run vilar --until 100 --samples 1e7",
            "inspect paper --sharing flat",
            "run paper --until 1 --runs 1e9 --each-run",
            "paper --sharing flat --batch -x dot",
        ] {
            let output = Folder::new()
                .shell(&format!("(branescope {line} --seed 1; echo status $? >&2) | head -c 10"));
            assert_eq!(output.err, "seed 1\nstatus 0\n", "{line}");
        }
    }

    #[test]
    fn users_text_stays_text() {
        let (folder, name) = (Folder::new(), "<b>&\"\x1b[2J\u{9b}.brane");
        folder.write(
            name,
            "# \x1b]0;title\x07\nrate a = 1 rate b = 1 init pino_a(@v)[] observe v = count(@v)",
        );
        let exports = "-x source -x check -x 'dot g.dot' -x 'draw d.svg' -x 'plot p.svg' -x 'mark \x1b' -x marks";
        for line in [
            format!("check '{name}'"),
            format!("check '{name}x'"),
            format!("inspect '{name}' --format json"),
            format!("'{name}' --batch {exports}"),
            format!("run paper '--{name}'"),
        ] {
            let Output { out, err, .. } = folder.run(&line);
            assert!(!format!("{out}{err}").contains(['\x1b', '\x07', '\u{9b}']), "{line}");
        }
        assert_has(&folder.read("p.svg"), "&lt;b&gt;&amp;&quot;␛[2J");
        assert_has(&folder.read("g.dot"), "label=\"<b>&amp;\\\"␛[2J");
        assert_has(&folder.read("d.svg"), ">pino_a(@v) x1</text>");
    }
}
