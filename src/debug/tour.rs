//! The guided tour. Each lesson's key runs a real command on the real machine.

use std::sync::Arc;

use super::{DEFAULT_HISTORY_MB, Debugger};
use crate::error::{Error, Result};
use crate::limits::DEFAULT_SPECIES;
use crate::machine::Sharing;
use crate::machine::fast::Engine;
use crate::sim::Start;
use crate::snapshot::Snapshot;
use crate::syntax::Model;

const MODEL: &str = "\
# A thousand viruses and two cells.
rate n = 10
rate m = 5
param growth = 0

membrane Virus = phago_n.exo_m
membrane Cell = @cell | cophago_n(coexo_m)

rule divide: @cell[$x] -> 2 * @cell[$x] at growth

init 1000 * Virus[@core[]], 2 * Cell[@nucleus[]]

observe free = count(phago_n in top)
observe infected = count(@cell & has(@core))
";

pub struct Lesson {
    /// The explanation of the state that is on screen.
    pub text: &'static str,
    /// The key that runs `command` and moves on to the next lesson.
    pub key: char,
    pub command: &'static str,
}

const fn lesson(key: char, command: &'static str, text: &'static str) -> Lesson {
    Lesson { text, key, command }
}

pub const LESSONS: &[Lesson] = &[
    lesson(
        's',
        "phase",
        "Here are 1000 viruses, each with a core, and 2 cells, each with a nucleus. That is 2004 membranes, but the machine holds only 4 species: equal things are stored once, with a count.",
    ),
    lesson(
        's',
        "phase",
        "There is one reaction, phago: a cell swallows a virus. Its propensity is the rate times the ways to choose the two: 10 × 1000 × 2. But x1 stands for all 1000 viruses, and only one is to change.",
    ),
    lesson(
        's',
        "phase",
        "That is the job of cow, copy-on-write. One virus keeps the name x1, and the other 999 become x5; likewise the cells. There are four reactions now, and they still add up to 20000.",
    ),
    lesson(
        's',
        "phase",
        "The two halves shared their contents, so dup has copied those: x7 is a copy of the core x2. Environment lists each copy with its original. Now the reacting pair can change without harm.",
    ),
    lesson(
        's',
        "phase",
        "This is the reaction itself: the virus x1 is inside the cell x3, wrapped in a new vesicle. The 999 others and the second cell have not been touched.",
    ),
    lesson(
        's',
        "phase",
        "Some reactions join two compartments, and rename then gives them one name. Phago does not, so this phase is idle. You will see it work soon.",
    ),
    lesson(
        'n',
        "step",
        "Last, norm looks for siblings that have become equal. There are none yet: one cell has eaten and one has not. Take the next reaction in one go.",
    ),
    lesson(
        'n',
        "step",
        "The second cell has eaten too. It became equal to the first, so norm merged them into one species with a count of 2. Without norm, copies would only pile up.",
    ),
    lesson(
        'c',
        "continue",
        "That was exo: a virus fused with its vesicle, and rename moved its core into the cell. To do so, cow had to split the two cells again. Now run to the end.",
    ),
    lesson(
        'b',
        "back",
        "No reaction is left, and the two infected cells are one species again. Cost followed the variety of cells, never their number. And nothing is lost: go back.",
    ),
    lesson(
        'r',
        "reverse",
        "This is step 3 again, exactly as it was. The debugger keeps a few checkpoints and replays the same random numbers from the nearest. Rewind all the way.",
    ),
    lesson(
        'F',
        "follow x3",
        "This is the start again. The two cells are one species, x3, and the machine cannot tell them apart. But you can pick one of them out, and follow it.",
    ),
    lesson(
        ']',
        "next",
        "The header shows the followed cell, one of two. Following changes nothing: the same seed gives the same run. Go to the first step that touches this cell.",
    ),
    lesson(
        'n',
        "step",
        "This cell has eaten first. For that, cow split it from its species, and it is now x3 by itself. The other cell is x6. Take one more step, in which that one eats.",
    ),
    lesson(
        'c',
        "continue",
        "The two are equal again, so norm has merged them, and the followed cell is one of two once more. That is copy-on-write as one cell sees it. Run to the end.",
    ),
    lesson(
        ':',
        "set growth = 1",
        "Now ask what if. Besides actions, a model can have rules. This one has `@cell[$x] -> 2 * @cell[$x]`: a cell divides, and each daughter gets all its contents. So far its rate was 0.",
    ),
    lesson(
        's',
        "phase",
        "The rule is in the queue now, like any other reaction, and runs on the same machine. Walk through it.",
    ),
    lesson('s', "phase", "One of the two infected cells is to divide. As always, cow comes first."),
    lesson(
        's',
        "phase",
        "The cell that divides is on its own now, and dup will give the other its own contents.",
    ),
    lesson(
        's',
        "phase",
        "Now the division. You might expect it to copy the nucleus and the core again.",
    ),
    lesson(
        'n',
        "step",
        "It copied nothing. The two daughters are one species with a count of 2, and share one subtree until one of them is written to. Finish the step.",
    ),
    lesson(
        '?',
        "help",
        "All three cells are alike, so norm has made them one species. That is the whole machine. The run is yours now: `:why exo_m` asks why something cannot fire, and `:load virus` opens a larger model.",
    ),
];

/// Returns a debugger at the start of the tour. The lessons' texts depend on its seed.
pub fn debugger() -> Result<Debugger> {
    let model = Arc::new(Model::parse("tour", MODEL, &[]).map_err(Error::report)?);
    let start = Start {
        model,
        sharing: Sharing::Norm,
        max_species: DEFAULT_SPECIES,
        engine: Engine::Auto,
        seed: 2,
        run: 0,
    };
    Ok(Debugger::new(Snapshot::fresh(start)?, None, (DEFAULT_HISTORY_MB << 20) as usize))
}
