//! Recognises Antimony, the text form of SBML, which people take for a model that can be opened.

/// What to do with a file that is in Antimony.
pub const ADVICE: &str = "it is Antimony, which has to be converted to SBML first: after `pip \
    install antimony`, run python -c \"import antimony as a; a.loadFile('IN'); \
    a.writeSBMLFile('OUT.xml', a.getMainModuleName())\"";

/// Returns whether a text that is not a valid model looks like Antimony. Such a text has a module, a
/// reaction with a `;` before its law or a rate rule, and none of the statements that only our
/// language has.
pub fn is_antimony(text: &str) -> bool {
    let code = || text.lines().filter_map(|line| line.split('#').next()?.split("//").next());
    let starts_with = |line: &str, words: &[&str]| {
        line.split_whitespace().next().is_some_and(|first| words.contains(&first))
    };
    let is_ours = |line| {
        starts_with(line, &["init", "rule", "param", "rate", "molecule", "membrane", "observe"])
    };
    let is_theirs = |line: &str| {
        let after_arrow = line.split_once("->").or(line.split_once("=>")).map(|(_, rest)| rest);
        let is_rate_rule = line.split_once('=').is_some_and(|(it, _)| it.trim().ends_with('\''));
        starts_with(line, &["model", "module"])
            || after_arrow.is_some_and(|rest| rest.contains(';') && !line.contains("react_"))
            || is_rate_rule
    };
    !code().any(is_ours) && code().any(is_theirs)
}
