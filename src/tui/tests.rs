#[cfg(unix)]
#[path = "../../tests/support/terminal.rs"]
mod terminal;

use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use proptest::prelude::*;
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::buffer::Buffer;
use ratatui::style::Color;

use super::*;
use crate::debug::{Debugger, tour};
use crate::testing::{assert_has, debugger, seeded};

const USUAL: Look = Look { is_ascii: false, has_colour: true };

/// Drives the interface as a user would, on a terminal in memory.
struct User {
    app: App,
    size: (u16, u16),
    look: Look,
    /// Whether events arrive in one burst, with no frame between them.
    is_fast: bool,
}

impl User {
    fn at(debugger: Debugger, size: (u16, u16)) -> Self {
        Self { app: App::new(debugger, &[]), size, look: USUAL, is_fast: false }
    }

    fn of(model: &str) -> Self {
        Self::at(debugger(model), (80, 24))
    }

    /// Draws one frame, and none between the events that follow.
    fn in_one_burst(mut self) -> Self {
        self.buffer();
        Self { is_fast: true, ..self }
    }

    /// Sends an event, and lets a run that it starts go some way.
    fn send(&mut self, event: Event) -> &mut Self {
        if !self.is_fast {
            self.buffer();
        }
        if let Event::Resize(width, height) = event {
            self.size = (width, height);
        }
        keys::handle(&mut self.app, &event, &mut crate::testing::until(5000));
        self.app.run_slice(&mut crate::testing::until(1000));
        self
    }

    /// Presses a key for each character. Arrow symbols stand for the navigation keys.
    fn press(&mut self, keys: &str) -> &mut Self {
        for key in keys.chars() {
            let code = match key {
                '\n' => KeyCode::Enter,
                '\t' => KeyCode::Tab,
                '\x1b' => KeyCode::Esc,
                '↑' => KeyCode::Up,
                '↓' => KeyCode::Down,
                '←' => KeyCode::Left,
                '→' => KeyCode::Right,
                '⇥' => KeyCode::End,
                '⇞' => KeyCode::PageUp,
                '⇟' => KeyCode::PageDown,
                letter => KeyCode::Char(letter),
            };
            self.send(Event::Key(code.into()));
        }
        self
    }

    fn point(&mut self, kind: MouseEventKind, column: u16, row: u16) -> &mut Self {
        self.send(Event::Mouse(MouseEvent { kind, column, row, modifiers: KeyModifiers::NONE }))
    }

    fn terminal(&mut self) -> Terminal<TestBackend> {
        let mut terminal = Terminal::new(TestBackend::new(self.size.0, self.size.1)).unwrap();
        terminal
            .draw(|frame| {
                draw::draw(&mut self.app, self.look, frame);
                self.look.apply(frame.buffer_mut());
            })
            .unwrap();
        terminal
    }

    fn buffer(&mut self) -> Buffer {
        self.terminal().backend().buffer().clone()
    }

    fn screen(&mut self) -> String {
        let buffer = self.buffer();
        let line = |cells: &[ratatui::buffer::Cell]| {
            let mut line = String::new();
            for (column, cell) in cells.iter().enumerate() {
                // A wide character takes two cells, so the second one is skipped.
                line.extend((crate::text::width(&line) <= column).then(|| cell.symbol()));
            }
            format!("{}\n", line.trim_end())
        };
        buffer.content.chunks(self.size.0.into()).map(line).collect()
    }
}

const CLICK: MouseEventKind = MouseEventKind::Down(MouseButton::Left);

#[test]
fn the_papers_first_step_phase_by_phase() {
    let mut user = User::of("paper");
    insta::assert_snapshot!(
        ["", "s", "s", "s", "s", "s", "s"].map(|key| user.press(key).screen()).join("\n")
    );
}

#[test]
fn three_levels_split_and_merge_at_120_by_36() {
    let mut user = User::at(debugger("nested"), (120, 36));
    insta::assert_snapshot!(
        ["ss", "s", ":goto 23\nssssss"].map(|keys| user.press(keys).screen()).join("\n")
    );
}

#[test]
fn traits_and_deadlines_are_at_home_on_the_screen() {
    let mut user = User::of("adder cells=2 make=3");
    let keys = [":break on divide\ncbssss", "n\t\t\n", "\x1bd"];
    let narrow = keys.map(|keys| user.press(keys).screen()).join("\n");
    let wide = User::at(debugger("persisters cells=4"), (160, 24)).press("nn").screen();
    insta::assert_snapshot!(format!("{narrow}\n{wide}"));
}

#[test]
fn a_view_opens_beside_the_panes_at_160_by_48() {
    insta::assert_snapshot!(
        User::at(debugger("uptake"), (160, 48))
            .press(":step 6\n:watch count(any)\n:draw\n")
            .screen()
    );
}

#[test]
fn views_open_over_the_panes_at_80_by_24() {
    let mut user = User::of("paper");
    let screens =
        [":step 150\nmlate\n:goto 100\n:plot\n", "\x1b:source\n", "\x1b:log\n", "\x1b\n", "\x1bc"];
    insta::assert_snapshot!(screens.map(|keys| user.press(keys).screen()).join("\n"));
}

#[test]
fn many_sibling_cells_get_a_table_and_plots_of_their_values() {
    let mut user = User::of("adder cells=20 make=5");
    let screens = [
        ":goto t=1.5\n",
        "\t\t\toooo↓",
        ":scatter size, P per @cell\n",
        ":cells P / size, size > 1 per @cell\nz",
    ];
    insta::assert_snapshot!(screens.map(|keys| user.press(keys).screen()).join("\n"));
}

#[test]
fn a_table_of_cells_is_sorted_filtered_and_switched_off() {
    let model = "molecule X trait a init 9 * @c{a = -1}[X], 9 * @c{a = 2.5}[], 3 * @c{a = -7}[1e18 * X], @c[999999999999999999 * X]";
    let mut user = User::of(model);
    let mut column = |keys: &str| {
        let screen = user.press(keys).screen();
        let rows = screen.lines().filter(|line| line.contains("@c"));
        rows.filter_map(|row| row.split_whitespace().nth(3).map(str::to_owned))
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(column(":cells a, X per any\nzo"), "2.5 0 -1 -7");
    assert_eq!(column("o"), "-7 0 -1 2.5");
    assert_eq!(column("/X > 0 and a < 0\n"), "-7 -1");
    assert_has(&user.press("\x1b\x1bC").screen(), "│  species ");
}

#[test]
fn a_bundle_is_one_row_that_opens() {
    let mut user = User::of("crowd cells=30");
    assert_has(&user.press(":step 100\n:set make = 0\n:set spit = 0\n").screen(), " pairs ");
    assert_has(&user.press("\n").screen(), "A bundle has one time");
}

#[test]
fn numbers_are_never_cut() {
    let screen = User::of("paper viruses=999999999999999999").press("n").screen();
    // The number appears in the header, in Compartments and in Species.
    assert_eq!(screen.matches(" 999999999999999998").count(), 3, "{screen}");
    assert!(!screen.contains("9…"), "{screen}");
}

#[test]
fn a_chosen_row_is_marked_in_the_other_panes() {
    let screen = User::of("paper").press("\t\t↓↓↓↓").screen();
    let tied: Vec<_> =
        screen.split('▌').skip(1).map(|rest| rest.split('│').next().unwrap()).collect();
    assert!(tied.len() == 3 && tied.iter().all(|row| row.contains("x4")), "{screen}");
    assert_has(&User::of("paper").press("\t\t↓").screen(), "▌  1 phago n");
}

#[test]
fn the_tree_folds_and_the_species_sort_and_filter() {
    let mut user = User::of("paper");
    let screen = user.press("\t\t↓←").screen();
    assert_has(&screen, "⊕ 10000 × phago_n.exo_m");
    assert!(!screen.contains("│ └ phago_k"), "{screen}");
    assert_has(&user.press("→").screen(), "│ └ phago_k");
    assert_has(user.press("ooo").screen().lines().nth(4).unwrap(), "cophago_n");
    let screen = user.press("/EXO_M\n").screen();
    assert_has(&screen, "/EXO_M  by name");
    assert_eq!(screen.matches(" root x").count(), 2);
    assert!(!screen.contains(" x1   x2"), "{screen}");
}

#[test]
fn a_real_model_is_grouped_by_kind_and_zoomed() {
    let mut user = User::of("virus");
    let screens = [":step 400\ng", "z", "\t\t\t/rna\n", "\x1b\x1b\t\t\t\t↓w", "\x1bL"];
    insta::assert_snapshot!(screens.map(|keys| user.press(keys).screen()).join("\n"));
}

#[test]
fn rules_and_events_are_at_home_on_the_screen() {
    let mut user = User::of("dosing");
    let screens =
        [":goto t=100\n", "p", "p:histogram Drug per @cell\n", "\x1b:load ring\n:step 500\n"];
    insta::assert_snapshot!(screens.map(|keys| user.press(keys).screen()).join("\n"));
}

#[test]
fn a_filtered_queue_keeps_its_places_and_a_paste_filters_too() {
    let mut user = User::of("paper");
    let screen = user.press("n/").send(Event::Paste("exo m".into())).screen();
    assert!(screen.contains(" 2 exo m") && !screen.contains(" 1 phago n"), "{screen}");
    assert_has(&user.press("\nf").screen(), "exo m (forced)");
    assert_has(&user.press("\x1b").screen(), " phago n ");
}

#[test]
fn the_command_line_completes_and_recalls() {
    let mut user = User::of("paper");
    assert_has(&user.press(":pri\tinf\t").screen(), ":print infected");
    assert_has(&user.press("\n:step 7\n:↑\n").screen(), "step 14");
    assert_has(&user.press(":↑↑\n").screen(), "\n 14\n");
}

#[test]
fn a_row_can_be_forced_and_a_log_line_jumped_to() {
    let mut user = User::of("paper");
    assert_has(&user.press("pf").screen(), " step 0 ");
    let screen = user.press("pn↓fnnn").screen();
    assert_has(screen.lines().nth(22).unwrap(), "!");
    assert_has(&user.press(":log\n/forced\n\n").screen(), " step 2 ");
}

#[test]
fn the_mouse_chooses_opens_scrolls_and_jumps() {
    let mut user = User::of("paper");
    assert_has(&user.point(CLICK, 50, 5).point(CLICK, 50, 5).screen(), "count     1 in each x1");
    assert_has(&user.press("\x1bc").point(CLICK, 3, 22).screen(), " step 0 ");
    assert_has(&user.point(CLICK, 74, 22).screen(), " step 200 ");
    assert_has(&user.press("?").point(MouseEventKind::ScrollDown, 9, 9).screen(), " 4-19 of ");
}

#[test]
fn a_slow_run_takes_single_steps_and_any_key_pauses_it() {
    let mut user = User::of("vilar");
    let screen = user.press("--------c").screen();
    assert_has(&screen, "Running at 1 step a second");
    assert_has(&screen, " step 1 ");
    assert_has(&user.press("q").screen(), "Paused");
    assert!(!user.app.has_quit);
}

#[test]
fn quitting_with_unsaved_marks_asks_first() {
    let mut user = User::of("paper");
    assert_has(&user.press("m\nq").screen(), "Quit and lose 1 unsaved mark?");
    assert!(!user.press("n").app.has_quit);
    assert!(user.press("qy").app.has_quit);
    let folder = tempfile::tempdir().unwrap();
    assert!(
        User::of("paper")
            .press(&format!("m\n:save {}/s.ron\nq", folder.path().display()))
            .app
            .has_quit
    );
}

#[test]
fn releases_and_pasted_text_are_not_key_presses() {
    let release =
        KeyEvent::new_with_kind(KeyCode::Char('n'), KeyModifiers::NONE, KeyEventKind::Release);
    assert_has(
        &User::of("paper")
            .press("n")
            .send(Event::Key(release))
            .send(Event::Paste("nnq".into()))
            .screen(),
        " step 1 ",
    );
}

#[test]
fn a_changed_model_is_offered_and_a_broken_one_leaves_the_run() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.brane");
    let write = |copies: &str| {
        std::fs::write(&path, format!("rate a = 1 init {copies} * pino_a(@v)[]")).unwrap()
    };
    write("5");
    let mut user = User::of("paper");
    user.press(&format!(":load {}\n:break on a\nnn", path.display()));
    assert!(!user.app.offer_reload());
    write("5,5");
    assert!(user.app.offer_reload());
    let screen = user.press("y").screen();
    assert_has(&screen, "decimal comma");
    assert_has(&screen, " step 2 ");
    write("77");
    assert!(user.app.offer_reload());
    let screen = user.press("yc").screen();
    for part in ["seed 1 ", "Breakpoint 1: on a", "76 × pino_a"] {
        assert_has(&screen, part);
    }
}

#[test]
fn a_command_can_be_typed_over_the_offer_to_reload() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.brane");
    std::fs::write(&path, "rate a = 1 init 5 * pino_a(@v)[]").unwrap();
    let mut user = User::of("paper");
    user.press(&format!(":load {}\n", path.display()));
    assert!(!user.app.offer_reload());
    std::fs::write(&path, "rate a = 1 init 77 * pino_a(@v)[]").unwrap();
    assert!(user.app.offer_reload());
    let screen = user.press(":step 2\n").screen();
    assert_has(&screen, " step 2 ");
    assert_has(&screen, "3 × pino_a");
}

#[test]
fn without_cells_the_rules_that_cannot_fire_follow_the_queue() {
    let mut user =
        User::of("molecule A, B init A rule on in top: A -> B at 2 rule off in top: B -> A at 3");
    let row = |user: &mut User, equation: &str| {
        let screen = user.screen();
        let (at, line) = screen.lines().enumerate().find(|it| it.1.contains(equation)).unwrap();
        (at, line.split_once(equation).unwrap().1.split_whitespace().nth(1).unwrap().to_owned())
    };
    let (first, second) = (row(&mut user, "A → B"), row(&mut user, "B → A"));
    assert_eq!((second.0 - first.0, &*first.1, &*second.1), (1, "2", "0"));
    user.press("n");
    assert_eq!(row(&mut user, "B → A"), (first.0, "3".to_owned()));
    assert_eq!(row(&mut user, "A → B"), (second.0, "0".to_owned()));
}

/// The state is large enough for the rows to be listed on two threads, and for a third thread to
/// prefetch.
#[test]
fn a_large_state_shows_the_same_phases_and_past_when_they_are_prepared() {
    let cells: Vec<_> = (1..=4000).map(|it| format!("2 * !pino_a(@v)[{it} * A, @v[]]")).collect();
    let model = format!("rate a = 1 molecule A init {} observe v = count(@v)", cells.join(", "));
    let [mut prepared, mut plain] = [(); 2].map(|()| User::of(&model));
    for key in "s b s s s b b s s s s s b s".split(' ') {
        prepared.app.debugger.timeline.prefetch_next_phase();
        prepared.app.debugger.timeline.prefetch_adjacent_states();
        assert_eq!(prepared.press(key).screen(), plain.press(key).screen());
    }
    for part in ["12003 species", "v 8001", "4001 ways"] {
        assert_has(&prepared.screen(), part);
    }
    let changes = [":add A\ns", "n", "n", "b", "b", "b", "n", ":fire 1\n", "n", "b", "b", "s"];
    for keys in ["n", "s", "b", "n", "s", "n"].iter().chain(&changes).chain(&[":goto 1\ns"]) {
        prepared.app.debugger.timeline.prefetch_next_phase();
        prepared.app.debugger.timeline.prefetch_adjacent_states();
        assert_eq!(prepared.press(keys).screen(), plain.press(keys).screen(), "after {keys}");
    }
}

#[test]
fn species_sort_by_their_totals_however_large_and_then_by_their_counts() {
    let mut user =
        User::at(debugger("molecule A, B, C init 7 * A, 1e17 * @v[30 * B, 2 * C]"), (160, 48));
    let mut order = |keys: &str| {
        let screen = user.press(keys).screen();
        let rows =
            screen.lines().skip_while(|line| !line.contains("species ") || !line.contains("total"));
        let titles = rows
            .skip(1)
            .take(4)
            .filter_map(|line| line.split(['│', ' ', '▌']).find(|it| !it.is_empty()));
        titles.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(order("oz"), "B C @v A");
    assert_eq!(order("o"), "@v B A C");
    assert_eq!(order("o"), "@v A B C");
    assert_eq!(order("o"), "A @v B C");
}

#[test]
fn keys_follow_a_cell_and_go_to_a_birth_in_the_family_tree() {
    let mut user = User::of("adder cells=40 make=1");
    user.press(":goto t=1\n\t\t\t↓F");
    assert_has(&user.screen(), "following x");
    let picked = user.app.debugger.present().steps();
    user.press("]");
    assert!(user.app.debugger.present().steps() > picked);
    user.press("[p");
    assert!(user.app.debugger.present().steps() <= picked);
    assert_has(&user.screen(), "Plot of the followed cell");
    user.press("T↓\n");
    assert_has(&user.screen(), "Thinned to");
    assert_has(&user.screen(), "divide: ");
    user.press("T:unfollow\n");
    assert!(!user.screen().contains("following") && user.app.views.side.is_none());
}

#[test]
fn the_followed_cell_is_marked_and_help_and_quit_stay_in_sight() {
    let mut user = User::of("adder cells=2");
    assert!(!user.screen().contains('★'));
    let screen = user.press(":follow x2\n").screen();
    let marked: Vec<_> = screen.split('│').filter(|it| it.starts_with('★')).collect();
    assert!(marked.len() == 3 && marked.iter().all(|it| it.contains("x2")), "{screen}");
    for keys in ["", "p", "s", "T", "T", "n:goto t=1\nT"] {
        assert_has(user.press(keys).screen().lines().last().unwrap(), "? help  q quit");
    }
}

#[test]
fn a_row_for_many_species_gives_a_cell_to_follow_and_lets_it_go() {
    let cells: String = (1..=40).map(|count| format!("@c[{count} A], ")).collect();
    let model = format!("molecule A rule r in @c: A -> 0 at 1 init {cells} @d[]");
    for (keys, row) in [("", "40 places"), ("\t\t\tg⇥", "@d")] {
        let mut user = User::of(&model);
        assert_has(&user.press(keys).screen(), row);
        assert_has(&user.press("F").screen(), "following x");
        assert!(!user.press("F").app.debugger.is_following());
    }
}

#[test]
fn the_help_opens_with_five_keys_and_keeps_its_meanings_in_one_column() {
    let screen = User::of("paper").press("?").screen();
    let rows: Vec<_> = screen.lines().filter_map(|it| it.strip_prefix("│ ")).collect();
    let first_words: Vec<_> = rows.iter().filter_map(|it| it.split_whitespace().next()).collect();
    assert_eq!(first_words[..7], ["Start", "n", "s", "c", "w", ":", "Look"]);
    assert_has(&screen, "family tree");
    for line in help::help().lines {
        assert!(crate::text::width(&line.to_string()) <= 76, "{line}");
        if let [(typed, _), _] = &line.spans[..] {
            assert!(typed.chars().count() == 24 && typed.ends_with("  "), "{line}");
        }
    }
}

#[test]
fn the_tour_fits_the_smallest_screen_to_its_last_word() {
    let mut user = User::of("paper");
    user.press(":tour\n");
    for lesson in tour::LESSONS {
        assert_has(&user.screen().split_whitespace().collect::<Vec<_>>().join(" "), lesson.text);
        user.press(&lesson.key.to_string());
    }
    assert_eq!((user.app.debugger.timeline.frontier(), user.app.lesson), (5, None));
}

#[test]
fn plain_terminals_get_plain_cells() {
    for keys in [
        "sss",
        "c:plot\n",
        "n:draw\n",
        ":compare\n",
        "?",
        "nng",
        ":load dosing\n:goto t=99\np",
        "n:histogram any per any\n",
        "m\n\t\t↓←",
        ":load stem\n:step 900\nT",
    ] {
        let mut user = User::of("paper");
        user.look = Look { is_ascii: true, has_colour: false };
        let buffer = user.press(keys).buffer();
        assert!(buffer.content.iter().all(|cell| cell.symbol().is_ascii()
            && cell.fg == Color::Reset
            && cell.bg == Color::Reset));
        let own_marks = User::of("paper").press(keys).screen().matches('?').count();
        assert_eq!(user.screen().matches('?').count(), own_marks, "a sign has no ASCII form");
    }
}

#[test]
fn wide_names_keep_the_columns_straight_and_control_characters_stay_off() {
    let model = "# \x1b]0;title\x07\nrate 速度 = 1 molecule 分子 init 3 * (@細胞の名前はとても長いのです | pino_速度(@胞))[5 * 分子]";
    let mut user = User::of(model);
    let screen = user.press("n").screen();
    assert!(
        screen
            .lines()
            .filter(|line| line.starts_with('│'))
            .all(|line| crate::text::width(line) == 80),
        "{screen}"
    );
    assert_has(&user.press(":source\n\t\t↑↑↑").screen(), "␛]0;title␇");
}

#[test]
#[ignore = "long"]
fn no_size_panics() {
    for keys in [
        "",
        "sss",
        "n?",
        "c:plot\n",
        "n:draw\n",
        ":source\n",
        ":compare 9\n",
        "m\n:watch time\nq",
        ":tour\n",
        ":print 1 +",
        "gz",
        ":histogram any per any\n",
        ":scatter any, time per any\n",
        ":cells any in any, time / 0 per any\n",
        "C",
        ":load dosing\n:goto t=99\n:plot log\n",
        ":load ring\nnnL",
    ] {
        let mut user = User::of("nested");
        user.press(keys);
        for width in [0, 1, 2, 5, 39, 40, 41, 57, 80, 139, 140, 300] {
            for height in [0, 1, 2, 13, 14, 15, 24, 90] {
                user.size = (width, height);
                assert_eq!(user.buffer().content.len(), usize::from(width * height));
                let mut picker = Terminal::new(TestBackend::new(width, height)).unwrap();
                picker.draw(|frame| _ = picker::render(frame, 0, &mut Default::default())).unwrap();
            }
        }
    }
}

#[test]
fn a_view_that_was_opened_in_the_same_burst_is_the_one_that_zooms() {
    let screen = User::of("paper").in_one_burst().press("dz").screen();
    assert_has(&screen, " Drawing ");
    assert!(!screen.contains(" Reactions "), "{screen}");
}

/// One thing that a user does.
#[derive(Clone, Debug)]
enum Gesture {
    Keys(&'static str),
    Mouse(MouseEventKind, u16, u16),
    Resize(u16, u16),
}

fn any_gesture() -> impl Strategy<Value = Gesture> {
    #[rustfmt::skip]
    const KEYS: &[&str] = &[
        "n", "n", "s", "s", "ss", "b", "c ", "r ", "f", "o", "g", "z", "z", "w", "p", "d", "L", "v",
        "\t", "\t", "↓", "↓↓↓", "↑", "⇥", "⇞", "⇟", "←", "→", "\n", "\x1b", "\x1b", "m\n", "?", "/a\n",
        ":step 30\n", ":marks\n", ":why\n", ":goto m1\n", ":watch count(any)\n",
        ":histogram any per any\n",
    ];
    let buttons = vec![CLICK, CLICK, MouseEventKind::ScrollUp, MouseEventKind::ScrollDown];
    prop_oneof![
        24 => prop::sample::select(KEYS).prop_map(Gesture::Keys),
        6 => (prop::sample::select(buttons), 0..150_u16, 0..40_u16)
            .prop_map(|(kind, column, row)| Gesture::Mouse(kind, column, row)),
        1 => (38..160_u16, 12..40_u16).prop_map(|(width, height)| Gesture::Resize(width, height)),
    ]
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    #[ignore = "long"]
    fn random_input_means_the_same_in_bursts_and_leaves_the_debugger_sound(
        model in prop::sample::select(vec![
            "nested", "encoded", "crowd cells=12", "virus", "init void", "ring", "dosing period=0.1", "lipoplex",
        ]),
        size in (38..160_u16, 12..40_u16),
        bursts in prop::collection::vec(prop::collection::vec(any_gesture(), 2..12), 8),
    ) {
        let mut slow = User::at(debugger(model), size);
        let mut fast = User::at(debugger(model), size).in_one_burst();
        for burst in bursts {
            for user in [&mut slow, &mut fast] {
                for gesture in &burst {
                    match *gesture {
                        Gesture::Keys(keys) => user.press(keys),
                        Gesture::Mouse(kind, column, row) => user.point(kind, column, row),
                        Gesture::Resize(width, height) => user.send(Event::Resize(width, height)),
                    };
                }
            }
            // The buffers include the styles, which show the focus and the chosen row.
            prop_assert!(fast.buffer() == slow.buffer(), "{}\n{}", fast.screen(), slow.screen());
        }
        prop_assert_eq!(slow.app.debugger.present().machine.fault(), None);
    }
}

/// The test starts a second copy of itself on a pseudo-terminal, and that copy panics.
#[cfg(unix)]
#[test]
fn a_panic_restores_the_terminal_and_saves_the_run() {
    const ROLE: &str = "BRANESCOPE_TEST_PANICS";
    if std::env::var_os(ROLE).is_some() {
        let ending = Screen::open(USUAL).unwrap().guarded(
            App::new(debugger("paper"), &[]),
            |screen, app| {
                app.enter("step 7", &mut |_| true);
                app.show_message(Some("Press Enter".to_owned()));
                screen.draw(&mut |frame| draw::draw(app, USUAL, frame))?;
                screen.inputs.recv().unwrap();
                panic!("on purpose")
            },
        );
        let Ending::Failure { recovery, .. } = ending else { panic!("a panic is a failure") };
        assert!(!crossterm::terminal::is_raw_mode_enabled().unwrap());
        return println!("{}", recovery.unwrap());
    }
    let folder = tempfile::tempdir().unwrap();
    let mut command = portable_pty::CommandBuilder::new(std::env::current_exe().unwrap());
    command.args(["a_panic_restores_the_terminal", "--nocapture"]);
    command.cwd(folder.path());
    command.env(ROLE, "1");
    command.env("RUST_BACKTRACE", "0");
    let mut terminal = terminal::Terminal::open(command, 200, 24);
    terminal.wait_for("Press Enter");
    terminal.press("\r");
    let screen = terminal.wait_for("1 passed");
    assert!(!terminal.parser.screen().alternate_screen());
    assert_has(&screen, "on purpose");
    assert_has(&screen, "branescope-recovery-1.ron");
    let saved = std::fs::read_to_string(folder.path().join("branescope-recovery-1.ron")).unwrap();
    assert_eq!(crate::Simulation::restore(&saved).unwrap().steps(), 7);
}
