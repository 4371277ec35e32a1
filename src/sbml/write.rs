//! Writes the text of the converted model, statement by statement.

use super::amounts::Amounts;
use super::document::{Document, Kind, Quantity};
use super::events::{Schedule, Statement, Translator, Trigger};
use super::expr::{Expr, Op, Symbol};
use super::layout::{TableLine, comment, table, wrapped_list};
use super::names::Names;
use super::print::{literal, print};
use super::reactions::{self, Rule};
use super::scale::{Demands, Scale};
use super::signs::Signs;
use super::values::Values;
use super::{citation, lint};
use crate::error::{Error, Result, fail};
use crate::limits::MODEL_BYTES;
use crate::number::Number;
use crate::sorting::Sorting;
use crate::syntax::converted::{COUNTS_MOLECULES, FROM_SBML, TWO_WAY};
use crate::text::{listed, quoted};

/// How to translate a file.
#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// With a scale, amounts are rounded to whole molecules.
    pub scale: Option<Scale>,
    /// Whether a reaction runs backwards while its law is negative, however it is marked.
    pub is_two_way: bool,
    /// Names that the model must define if the file does, even if nothing in the file reads them.
    pub wanted: &'a [&'a str],
}

#[derive(Debug)]
pub struct Converted {
    pub text: String,
    /// What was rounded, assumed or left out. The text repeats these warnings as comments.
    pub warnings: Vec<String>,
    /// A hint about the options, for a translation that is exact but may not be what was meant.
    pub note: Option<String>,
}

pub enum Translation {
    Done(Converted),
    /// Only the amounts stand in the way, and another scale may mend that.
    NeedsScale(Error, Demands),
}

/// Translates the whole document into the text of a model.
pub fn model<'d>(document: &'d Document<'d>, options: Options<'_>) -> Result<Translation> {
    let (Options { scale, is_two_way, wanted }, reactions) = (options, &document.reactions);
    let mut values = Values::new(document, scale)?;
    let mut names = Names::new(document);
    let scale_param = values.scale_symbol().map(|_| names.add("scale"));
    let signs = is_two_way.then(|| Signs::new(&values, &document.events));
    let rules = reactions.iter().map(|it| reactions::rules(it, signs.as_ref(), &mut values));
    let rules = rules.collect::<Result<Vec<_>>>()?;
    let mut amounts = Amounts::new(&mut values)?;
    let schedule =
        Translator::new(&mut values, &mut amounts, &mut names).translate(&document.events)?;
    let counts_molecules = rules.iter().flatten().any(|rule| rule.counts_molecules);
    if let Some(refusal) = amounts.misfit {
        let demands = Demands { counts_molecules, ..amounts.demands };
        return Ok(Translation::NeedsScale(refusal, demands));
    }

    (0..document.quantities.len())
        .filter(|&it| values.is_let(it))
        .for_each(|it| names.declare_let(it));
    let is_wanted = |(symbol, quantity): (Symbol, &Quantity<'_>)| {
        quantity.formula.is_some() && wanted.contains(&names.of(symbol))
    };
    let is_read = document.quantities.iter().enumerate().map(is_wanted).collect();
    let mut writer =
        Writer { document, values, names, is_read, bytes: 0, warnings: document.warnings.clone() };
    let molecules = writer.molecules();
    let rule_lines = writer.rules(&rules);
    let events = writer.events(&schedule);
    let init = writer.init(&amounts);
    let observables = writer.observables();
    // The definitions are written last, because they depend on which symbols the other statements
    // read.
    let [mut params, lets] = writer.definitions()?;
    if let Some((symbol, Scale(number))) = scale_param.zip(scale) {
        let param = format!("param {} = {}", writer.names.of(symbol), literal(number));
        params.insert(0, TableLine::new([param], "molecules for each unit of amount"));
    }
    writer.warnings.extend(amounts.warning());
    if scale_param.is_some() {
        writer.warnings.extend(lint::scaled_counts(reactions, &rules));
    }
    if !is_two_way {
        writer.warnings.extend(lint::negative_laws(reactions, &rules, &writer.values));
    }
    writer.warnings.extend(lint::missing_reactants(reactions, &rules, &writer.values));
    let may_be_molar = scale.is_none() && !counts_molecules;
    let note = may_be_molar.then(|| lint::few_molecules(document.model, &writer.values)).flatten();

    let sections = [
        writer.head(is_two_way),
        table(&params),
        molecules,
        table(&lets),
        rule_lines,
        events,
        init,
        observables,
    ];
    let text = sections.into_iter().filter(|it| !it.is_empty()).collect::<Vec<_>>().join("\n");
    if writer.bytes.max(text.len()) > MODEL_BYTES {
        fail!("written out, it is larger than the limit of 16 MiB for a model");
    }
    Ok(Translation::Done(Converted { text, warnings: writer.warnings, note }))
}

struct Writer<'d> {
    document: &'d Document<'d>,
    values: Values<'d>,
    names: Names,
    /// Whether each quantity has been named in the text so far.
    is_read: Vec<bool>,
    /// The total length of the names written so far. Past the limit on a model's size, no more are
    /// written.
    bytes: usize,
    warnings: Vec<String>,
}

impl<'d> Writer<'d> {
    fn quantities(&self) -> impl Iterator<Item = (Symbol, &'d Quantity<'d>)> + use<'d> {
        self.document.quantities.iter().enumerate()
    }

    fn name(&mut self, symbol: Symbol) -> String {
        if let Some(is_read) = self.is_read.get_mut(symbol) {
            *is_read = true;
        }
        let name = self.names.of(symbol);
        self.bytes += name.len();
        if self.bytes > MODEL_BYTES { String::new() } else { name.to_owned() }
    }

    /// Prints a formula that stands outside a rule. With a scale, a molecule is written as
    /// `count(X)` there, because its bare name would mean the observable, which is in the file's
    /// units.
    fn text(&mut self, expr: &Expr) -> String {
        let is_scaled = self.values.scale_symbol().is_some();
        print(expr, &mut |symbol| match self.name(symbol) {
            name if is_scaled && self.values.is_molecule(symbol) => format!("count({name})"),
            name => name,
        })
    }

    fn head(&self, is_two_way: bool) -> String {
        let model = self.document.model;
        let title = model.attribute("name").or(model.attribute("id")).unwrap_or_default();
        let id =
            model.attribute("id").map(|id| format!(" model {}", quoted(id))).unwrap_or_default();
        let units = match self.values.scale_symbol() {
            Some(_) => "Molecules are scaled; params and observables are in the file's units.",
            None => "One unit of amount is one molecule.",
        };
        let mut paragraphs = vec![crate::text::elide(title, 200).into_owned()];
        paragraphs.extend(citation::paragraphs(model));
        paragraphs.push(format!("{FROM_SBML}{}{id}. {units}", self.document.level));
        paragraphs.extend(is_two_way.then(|| TWO_WAY.to_owned()));
        paragraphs.extend(self.warnings.iter().map(|warning| format!("Note: {warning}.")));
        paragraphs.iter().map(|paragraph| comment(paragraph)).collect()
    }

    /// Returns the comment for a quantity's declaration.
    fn describe(&self, symbol: Symbol) -> String {
        let quantity = &self.document.quantities[symbol];
        let name = self.names.of(symbol);
        let role = match quantity.kind {
            Kind::Compartment | Kind::UnsizedCompartment => "the compartment's size".to_owned(),
            Kind::Local { reaction } => format!("local to {reaction}"),
            Kind::ReactionRate => "the reaction's rate".to_owned(),
            Kind::FixedSpecies if !quantity.is_rule => "no reaction changes it".to_owned(),
            _ if name != quantity.id => format!("{} in the file", quantity.id),
            _ => String::new(),
        };
        let parts = [quantity.element.label(quantity.id), &role];
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("; ")
    }

    /// Declares the molecules, grouped by compartment if there are several.
    fn molecules(&self) -> String {
        let mut groups = indexmap::IndexMap::<_, Vec<_>>::new();
        for (symbol, quantity) in self.quantities().filter(|it| self.values.is_molecule(it.0)) {
            groups.entry(quantity.element.attribute("compartment")).or_default().push(symbol);
        }
        let mut text = String::new();
        for (compartment, symbols) in &groups {
            if let Some(compartment) = compartment.filter(|_| groups.len() > 1) {
                text += &comment(&format!("In {compartment}"));
            }
            let (mut bare, mut rows) = (Vec::new(), Vec::new());
            for &symbol in symbols {
                match (self.names.of(symbol), self.describe(symbol)) {
                    (name, comment) if comment.is_empty() => bare.push(name.to_owned()),
                    (name, comment) => {
                        rows.push(TableLine::new([format!("molecule {name}")], &comment))
                    }
                }
            }
            if !bare.is_empty() {
                text += &(wrapped_list("molecule", &bare, ",") + "\n");
            }
            text += &table(&rows);
        }
        text
    }

    fn rules(&mut self, rules: &[Vec<Rule>]) -> String {
        let mut rows = Vec::new();
        for (reaction, rules) in self.document.reactions.iter().zip(rules) {
            for rule in rules {
                let (name, label) = match rule.is_reverse {
                    true => (self.names.fresh(&format!("{}_reverse", reaction.id)), ""),
                    false => (reaction.id.to_owned(), reaction.element.label(reaction.id)),
                };
                let sides = format!("{} -> {}", self.side(rule, 0), self.side(rule, 1));
                let rate = print(&rule.rate, &mut |symbol| self.name(symbol));
                let rate = format!(" {} {rate}", if rule.is_mass_action { "at" } else { "law" });
                if rule.counts_molecules && self.values.scale_symbol().is_some() {
                    rows.push(TableLine::new([format!("# {COUNTS_MOLECULES}")], ""));
                }
                rows.push(TableLine::new([format!("rule {name} in top:"), sides, rate], label));
            }
        }
        table(&rows)
    }

    fn side(&mut self, rule: &Rule, side: usize) -> String {
        let items = rule.copies.iter().filter_map(|(&symbol, copies)| match copies[side] {
            0 => None,
            1 => Some(self.name(symbol)),
            copies => Some(format!("{copies} {}", self.name(symbol))),
        });
        Some(items.collect::<Vec<_>>().join(" + "))
            .filter(|it| !it.is_empty())
            .unwrap_or("0".to_owned())
    }

    fn events(&mut self, schedule: &Schedule) -> String {
        let mut params = Vec::new();
        for (symbol, value, comment) in &schedule.params {
            params.push(TableLine::new(
                [format!("param {} = {}", self.name(*symbol), self.text(value))],
                comment,
            ));
        }
        let mut text = table(&params);
        for Statement { name, trigger, effects, comment: label } in
            schedule.helpers.iter().chain(&schedule.events)
        {
            let lead = match trigger {
                Trigger::At(moment) => format!("event {name} at {}:", self.text(moment)),
                Trigger::When(condition) => format!("event {name} when {}:", self.text(condition)),
            };
            let set = |(target, value): &(Symbol, Expr)| {
                format!("set {} = {}", self.name(*target), self.text(value))
            };
            let effects: Vec<_> = effects.iter().map(set).collect();
            text += &table(&[TableLine::new([wrapped_list(&lead, &effects, ";")], label)]);
        }
        text
    }

    fn init(&mut self, amounts: &Amounts) -> String {
        let mut items = Vec::new();
        for (symbol, count) in amounts.initial.iter().enumerate() {
            let Some(count) = count.as_ref().filter(|count| !count.is(0)) else { continue };
            let (copies, name) = (self.text(count), self.name(symbol));
            items.push(match count.op {
                _ if count.is(1) => name,
                Op::Number(_) | Op::Symbol(_) | Op::Call(_) => format!("{copies} * {name}"),
                _ => format!("({copies}) * {name}"),
            });
        }
        if items.is_empty() {
            items.push("void".to_owned());
        }
        wrapped_list("init", &items, ",") + "\n"
    }

    fn observables(&mut self) -> String {
        let is_variable =
            |it: &Quantity<'_>| it.is_rule && !it.is_species() && it.kind != Kind::ReactionRate;
        let species = self.quantities().filter(|(_, it)| it.is_species());
        let mut text = String::new();
        for (symbol, quantity) in species.chain(self.quantities().filter(|(_, it)| is_variable(it)))
        {
            let value = Expr::symbol(symbol);
            let amount =
                if quantity.is_rule { quantity.amount(value) } else { self.values.scaled(&value) };
            text += &format!("observe {} = {}\n", quantity.id, self.text(&amount));
        }
        text
    }

    /// Returns the params in the file's order, and the `let`s, each after those that it reads.
    fn definitions(&mut self) -> Result<[Vec<TableLine>; 2]> {
        let (mut params, mut lets, mut assumed, mut valueless) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for symbol in self.values.order.clone().into_iter().rev() {
            let quantity = &self.document.quantities[symbol];
            let is_parameter = matches!(quantity.kind, Kind::Parameter | Kind::Local { .. });
            if self.values.is_molecule(symbol) || !(self.is_read[symbol] || is_parameter) {
                continue;
            }
            if quantity.formula.is_none() && !self.is_read[symbol] {
                valueless.push(quantity.element.with_nan_remark(quantity.id));
                continue;
            }
            if quantity.kind == Kind::UnsizedCompartment {
                assumed.push(quantity.element.with_nan_remark(quantity.id));
            }
            match self.definition(symbol)? {
                ("param", row) => params.push((symbol, row)),
                (_, row) => lets.push(row),
            }
        }
        if !assumed.is_empty() {
            let compartments = listed(assumed.iter().rev(), 5);
            self.warnings.push(format!(
                "the file gives no size for the compartment {compartments}, so 1 is taken"
            ));
        }
        if !valueless.is_empty() {
            let ids = listed(valueless.into_iter().rev(), 5);
            self.warnings.push(format!("left out, as having no value and no use: {ids}"));
        }
        params.order_by_key(|(symbol, _)| *symbol);
        lets.reverse();
        Ok([params.into_iter().map(|(_, row)| row).collect(), lets])
    }

    fn definition(&mut self, symbol: Symbol) -> Result<(&'static str, TableLine)> {
        let quantity = &self.document.quantities[symbol];
        let start = self.values.start[symbol];
        let mut comment = self.describe(symbol);
        let (keyword, value) = match &quantity.formula {
            // A quantity without a value gets here only if events set it and nothing reads it.
            None => ("param", Expr::whole(0)),
            Some(formula) if quantity.is_rule => ("let", self.values.scaled(formula)),
            Some(formula) if !self.values.is_let(symbol) => {
                ("param", self.values.at_start(formula, quantity.element)?)
            }
            Some(_) if self.values.is_set_by_event[symbol] => {
                return Err(quantity
                    .element
                    .refuse("an event sets it, so its first value must be finite"));
            }
            Some(_) => {
                if self.values.is_frozen[symbol] {
                    comment =
                        format!("fixed: a stoichiometry, delay or priority reads it. {comment}");
                }
                ("let", Expr::number(Number::Real(start)))
            }
        };
        let statement = format!("{keyword} {} = {}", self.name(symbol), self.text(&value));
        Ok((keyword, TableLine::new([statement], &comment)))
    }
}
