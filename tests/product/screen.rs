//! Tests of the real binary on a pseudo-terminal.

use portable_pty::CommandBuilder;

use crate::harness::{BINARY, Folder, assert_current, assert_has, in_project, send_signal};
use crate::terminal::Terminal;

/// Starts the debugger from a shell. The shell outlives it, and reports its exit status and whether
/// it restored the terminal's settings.
fn open(folder: &Folder, arguments: &str, (cols, rows): (u16, u16)) -> Terminal {
    let mut command = CommandBuilder::new("sh");
    let script = format!(
        r#"before=$(stty -g); sh -c 'echo $$ > pid; exec "$0" {arguments}' "$0"; status=$?; [ "$(stty -g)" = "$before" ] && echo "restored, status $status.""#
    );
    command.args(["-c", &script, BINARY]);
    command.cwd(folder.path());
    command.env_remove("NO_COLOR");
    Terminal::open(command, cols, rows)
}

fn assert_restored(terminal: &mut Terminal, status: i32) -> String {
    let text = terminal.wait_for(&format!("restored, status {status}."));
    let screen = terminal.parser.screen();
    assert!(!screen.alternate_screen() && !screen.hide_cursor() && !screen.bracketed_paste());
    assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::None);
    text
}

fn process(folder: &Folder) -> u32 {
    folder.read("pid").trim().parse().unwrap()
}

#[test]
fn a_user_picks_steps_runs_saves_and_quits() {
    let folder = Folder::new();
    let mut terminal = open(&folder, "--seed 1", (80, 24));
    terminal.wait_for("Choose a built-in model");
    for (keys, text) in [
        ("\r", "step 0"),
        ("sss", "[dup]"),
        ("", "9899010"),
        ("nn ", "step 3 "),
        ("b", "step 2 "),
        ("mtwo\rc", "No reaction is left"),
        (":save /no/such/folder/s.ron\r", "cannot write"),
        ("q", "lose 1 unsaved mark"),
        ("n:save s.ron\r", "Saved step 200"),
    ] {
        terminal.press(keys);
        terminal.wait_for(text);
    }
    terminal.press("q");
    assert_restored(&mut terminal, 0);
    assert_has(&folder.run("s.ron --batch -x 'goto two'").ok(), "step 2,");
}

#[test]
fn endless_work_is_paused_by_a_key_and_interrupted_by_escape() {
    let folder = Folder::new();
    let mut terminal = open(&folder, "vilar -x continue", (80, 24));
    for (text, keys) in [
        ("Running", "x"),
        ("Paused", ":step 1e18\r"),
        ("Esc interrupts", "\x1b"),
        ("Interrupted", "\x03"),
    ] {
        terminal.wait_for(text);
        terminal.press(keys);
    }
    assert_restored(&mut terminal, 0);
}

#[test]
fn a_signal_restores_the_terminal_and_leaves_a_recovery_snapshot() {
    for (signal, status) in [("TERM", 143), ("HUP", 129)] {
        let folder = Folder::new();
        let mut terminal = open(&folder, r#"paper -x "step 9" -x "mark nine""#, (200, 24));
        terminal.wait_for("Marked step 9");
        send_signal(signal, process(&folder));
        assert_has(&assert_restored(&mut terminal, status), "branescope-recovery-1.ron");
        assert_has(&folder.run("branescope-recovery-1.ron --batch -x marks").ok(), "nine  step 9");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_z_gives_the_terminal_back_until_the_debugger_resumes() {
    let folder = Folder::new();
    let mut terminal = open(&folder, "paper", (80, 24));
    terminal.wait_for("step 0");
    terminal.press("\x1a");
    while terminal.parser.screen().alternate_screen() {
        terminal.parser.process(&terminal.output.recv().unwrap());
    }
    while !std::fs::read_to_string(format!("/proc/{}/stat", process(&folder)))
        .unwrap()
        .contains(") T ")
    {
        std::thread::yield_now();
    }
    send_signal("CONT", process(&folder));
    terminal.wait_for("Compartments");
    terminal.press("n");
    terminal.wait_for("step 1 ");
    terminal.press("q");
    assert_restored(&mut terminal, 0);
}

#[test]
fn a_signal_leaves_no_file_when_there_is_nothing_to_lose() {
    let folder = Folder::new();
    let mut terminal = open(&folder, "paper", (80, 24));
    terminal.wait_for("step 0");
    send_signal("HUP", process(&folder));
    assert_restored(&mut terminal, 129);
    assert_eq!(folder.names(), ["pid"]);
}

#[test]
fn a_hang_up_without_a_signal_ends_the_debugger() {
    use std::io::Read;
    let folder = Folder::new();
    let pty = portable_pty::native_pty_system().openpty(Default::default()).unwrap();
    // Only the shell, which leads the session, is sent SIGHUP, and it ignores the signal.
    let mut command = CommandBuilder::new("sh");
    command.args(["-c", r#"trap '' HUP; "$0" mate -x step; echo $? > status"#, BINARY]);
    command.cwd(folder.path());
    command.env("TERM", "xterm");
    let mut child = pty.slave.spawn_command(command).unwrap();
    let (mut reader, mut shown) = (pty.master.try_clone_reader().unwrap(), Vec::new());
    while !String::from_utf8_lossy(&shown).contains("fuses") {
        let mut bytes = [0; 4096];
        let length = reader.read(&mut bytes).unwrap();
        shown.extend(&bytes[..length]);
    }
    drop((reader, pty));
    child.wait().unwrap();
    assert_eq!(folder.read("status"), "1\n");
    assert_eq!(folder.run("inspect branescope-recovery-1.ron --format json").json()["step"], 1);
}

#[test]
fn a_burst_of_keys_is_taken_whole() {
    let folder = Folder::new();
    let mut terminal = open(&folder, "vilar", (80, 24));
    terminal.wait_for("step 0");
    terminal.press(&format!("{}:save s.ron\rq", "n".repeat(1500)));
    assert_restored(&mut terminal, 0);
    assert_eq!(folder.run("inspect s.ron --format json").json()["step"], 1500);
}

#[test]
fn keys_in_a_burst_wait_for_what_came_before_them() {
    let folder = Folder::new();
    let mut terminal = open(&folder, r#"mate -x "break on fuse""#, (80, 24));
    terminal.wait_for("Compartments");
    // The run stops after one step. `n` must take a second step, and not just pause the run.
    terminal.press("cn:print 1000 + step\r");
    terminal.wait_for("\n 1002");
    // Esc cancels the prompt, although with the next key it looks like Alt and that key.
    terminal.press(":nonsense\x1b:print 2000\r");
    terminal.wait_for("\n 2000");
    terminal.press(":load vilar\r:step 1e18\r\x03");
    terminal.wait_for("Interrupted");
    terminal.press("q");
    assert_restored(&mut terminal, 0);
}

#[test]
fn a_suspended_job_gives_a_prompt_and_ends_on_kill() {
    let folder = Folder::new();
    folder.write("wrapper", format!("'{BINARY}' paper\necho wrapper done"));
    folder.write("direct", format!("exec '{BINARY}' paper"));
    let mut command = CommandBuilder::new("sh");
    command.args(["-c", "set -m; sh wrapper; echo stopped one; read go; fg; sh direct; echo stopped two;
                         kill %%; kill -CONT %%; sleep 1; while jobs > jobs; grep -q Running jobs; do sleep 0.1; done;
                         grep -q Stopped jobs || echo ended; read go"]);
    command.cwd(folder.path());
    let mut terminal = Terminal::open(command, 80, 24);
    for (text, keys) in [
        ("step 0", "\x1a"),
        ("stopped one", "\r"),
        ("Compartments", "n"),
        ("step 1 ", "q"),
        ("step 0", "\x1a"),
        ("ended", "\r"),
    ] {
        terminal.wait_for(text);
        terminal.press(keys);
    }
}

#[test]
fn a_piped_model_takes_its_keys_from_the_terminal() {
    let folder = Folder::with("rate a = 1 init 3 * pino_a(@v)[]");
    let mut terminal = open(&folder, "- < m.brane", (80, 24));
    terminal.wait_for("step 0");
    terminal.press("n");
    terminal.wait_for("step 1 ");
    terminal.press("q");
    assert_restored(&mut terminal, 0);
}

#[test]
fn the_readmes_picture_is_what_the_program_shows() {
    let folder = Folder::new();
    let mut terminal = open(&folder, "paper --seed 1 -x phase -x phase -x phase", (104, 27));
    terminal.wait_for("[dup]");
    // Once a later key has had an effect, the frame before it must have arrived completely.
    terminal.press(":");
    terminal.wait_for("\n:");
    terminal.press("\x7f");
    terminal.wait_for("m mark");
    assert_current(&in_project("docs/screen.svg"), &svg(terminal.parser.screen(), 104, 27));
    terminal.press("q");
    assert_restored(&mut terminal, 0);
}

/// Converts a screen to SVG. Each run of cells with the same style is positioned by its column, so
/// that the picture lines up in any font.
fn svg(screen: &vt100::Screen, cols: u16, rows: u16) -> String {
    let (width, height) = (cols * 9 + 18, rows * 18 + 18);
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" xml:space=\"preserve\" \
         font-family=\"DejaVu Sans Mono, Menlo, Consolas, monospace\" font-size=\"14.95\">\n\
         <rect width=\"100%\" height=\"100%\" rx=\"8\" fill=\"#1b1f27\"/>\n"
    );
    for row in 0..rows {
        let cells: Vec<_> = (0..cols).map(|col| (col, screen.cell(row, col).unwrap())).collect();
        let look = |cell: &vt100::Cell| (cell.fgcolor(), cell.bold(), cell.dim(), cell.inverse());
        for run in cells.chunk_by(|left, right| look(left.1) == look(right.1)) {
            let (colour, is_bold, is_dim, is_inverse) = look(run[0].1);
            let text: String = run
                .iter()
                .map(|(_, cell)| if cell.has_contents() { cell.contents() } else { " " })
                .collect();
            let (x, y, length) = (run[0].0 * 9 + 9, row * 18 + 9, run.len() * 9);
            let mut ink = match colour {
                vt100::Color::Idx(2) => "#8fd47e",
                vt100::Color::Idx(6) => "#62cfe0",
                _ if is_dim => "#8a93a3",
                _ => "#dfe3ea",
            };
            if is_inverse {
                svg += &format!(
                    "<rect x=\"{x}\" y=\"{y}\" width=\"{length}\" height=\"18\" fill=\"{ink}\"/>\n"
                );
                ink = "#1b1f27";
            }
            if !text.trim().is_empty() {
                let (y, weight, text) = (
                    y + 14,
                    if is_bold { 700 } else { 400 },
                    text.replace('&', "&amp;").replace('<', "&lt;"),
                );
                svg += &format!(
                    "<text x=\"{x}\" y=\"{y}\" textLength=\"{length}\" fill=\"{ink}\" font-weight=\"{weight}\">{text}</text>\n"
                );
            }
        }
    }
    svg + "</svg>\n"
}
