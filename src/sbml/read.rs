//! Reads the elements of an SBML file into a [`Document`], and refuses those that have no meaning here.

use std::collections::HashSet;

use super::document::{Assignment, Document, Kind, Participant, Quantity, Reaction, SbmlEvent};
use super::element::Element;
use super::expr::{Expr, Symbol};
use super::mathml::{Reader, Scope};
use super::packages;
use crate::error::Result;
use crate::text::{counted, quoted};

const MODEL_PARTS: [&str; 12] = [
    "listOfFunctionDefinitions",
    "listOfUnitDefinitions",
    "listOfCompartmentTypes",
    "listOfSpeciesTypes",
    "listOfCompartments",
    "listOfSpecies",
    "listOfParameters",
    "listOfInitialAssignments",
    "listOfRules",
    "listOfConstraints",
    "listOfReactions",
    "listOfEvents",
];
const REACTION_PARTS: [&str; 4] =
    ["listOfReactants", "listOfProducts", "listOfModifiers", "kineticLaw"];
const RAISE_LEVEL: &str = "it is SBML Level 1, and only Level 2 and Level 3 are read; convert it \
    first with libSBML's setLevelAndVersion(3, 2, False), as docs/sbml.md shows";

impl<'d> Document<'d> {
    pub fn read(root: Element<'d>) -> Result<Self> {
        if root.tag() != "sbml" {
            return Err(root.refuse("this is XML but not SBML, whose outermost element is `sbml`"));
        }
        if root.attribute("level") == Some("1") {
            return Err(root.refuse(RAISE_LEVEL));
        }
        let Some(level @ ("2" | "3")) = root.attribute("level") else {
            let level = root.attribute("level").map_or("not given".to_owned(), quoted);
            return Err(
                root.refuse(format!("only Level 2 and Level 3 are read, and its level is {level}"))
            );
        };
        let warnings = packages::check(root)?;
        let model = root.holding(&["model"])?.part("model")?;
        let model = model.ok_or_else(|| root.refuse("it holds no model"))?.holding(&MODEL_PARTS)?;
        let (quantities, reactions, events, symbols) = Default::default();
        let mut document = Self { model, level, quantities, reactions, events, warnings, symbols };
        document.read_model()?;
        Ok(document)
    }

    fn read_model(&mut self) -> Result<()> {
        let model = self.model;
        let rules = model.list("listOfRules", &["assignmentRule", "rateRule", "algebraicRule"])?;
        let reactions = model.list("listOfReactions", &["reaction"])?;
        self.declare_all(&reactions)?;
        let mut assignments = Vec::new();
        for rule in rules {
            match rule.tag() {
                "rateRule" if reactions.is_empty() => {
                    return Err(rule.refuse(
                        "this is an ODE model with no reactions to simulate: it has only rate \
                         rules, which do not say what the single steps are; use an ODE solver, or \
                         write its terms as reactions",
                    ));
                }
                "rateRule" => {
                    return Err(rule.refuse(
                        "a rate rule changes a value continuously, and here values change in steps",
                    ));
                }
                "algebraicRule" => {
                    return Err(rule.refuse(
                        "an algebraic rule is an equation to solve, which has no meaning in steps",
                    ));
                }
                _ if rule.math()?.is_none() => {}
                _ => {
                    let target = self.target(rule, "variable")?;
                    self.quantities[target].is_rule = true;
                    assignments.push((rule, target));
                }
            }
        }
        for initial in model.list("listOfInitialAssignments", &["initialAssignment"])? {
            assignments.push((initial, self.target(initial, "symbol")?));
        }

        self.exempt_dimensionless_compartments(&assignments)?;
        let mut reader = self.reader()?;
        let mut assigned = HashSet::new();
        for (element, target) in assignments {
            let Some(formula) = reader.formula(element)? else { continue };
            if !assigned.insert(target) {
                return Err(element.refuse("another rule or initial assignment sets it too"));
            }
            let quantity = &mut self.quantities[target];
            quantity.formula =
                Some(if quantity.is_rule { formula } else { quantity.amount(formula) });
        }
        for quantity in &mut self.quantities {
            if quantity.kind == Kind::Compartment && quantity.formula.is_none() {
                (quantity.kind, quantity.formula) =
                    (Kind::UnsizedCompartment, Some(Expr::whole(1)));
            }
        }
        for reaction in reactions {
            self.read_reaction(reaction, &mut reader)?;
        }
        for event in model.list("listOfEvents", &["event"])? {
            self.read_event(event, &mut reader)?;
        }
        if let constraints @ [first, ..] = &model.list("listOfConstraints", &["constraint"])?[..] {
            let all = counted(constraints.len(), "constraint");
            self.warnings.push(first.remark(format!("the file's {all} will not be checked")));
        }
        Ok(())
    }

    /// Gives every id a symbol before any formula is read, because a formula may name something
    /// that comes later in the file.
    fn declare_all(&mut self, reactions: &[Element<'d>]) -> Result<()> {
        let value =
            |element: Element<'d>, name| element.number(name).map(|it| it.map(Expr::number));
        for compartment in self.model.list("listOfCompartments", &["compartment"])? {
            self.declare(
                compartment.holding(&[])?,
                Kind::Compartment,
                value(compartment, "size")?,
            )?;
        }
        for species in self.model.list("listOfSpecies", &["species"])? {
            self.declare_species(species.holding(&[])?)?;
        }
        for parameter in self.model.list("listOfParameters", &["parameter"])? {
            self.declare(parameter.holding(&[])?, Kind::Parameter, value(parameter, "value")?)?;
        }
        for &reaction in reactions {
            self.declare(reaction.holding(&REACTION_PARTS)?, Kind::ReactionRate, None)?;
            for (reference, _) in references(reaction)? {
                // In Level 2, the id of a species reference has no value that a formula could read.
                if self.level == "3" && reference.attribute("id").is_some() {
                    self.declare(reference, Kind::Stoichiometry, Some(stoichiometry(reference)?))?;
                }
            }
        }
        Ok(())
    }

    fn declare_species(&mut self, species: Element<'d>) -> Result<()> {
        let compartment =
            self.find(species, "compartment", "compartment", |it| it.kind == Kind::Compartment)?;
        let amount =
            match (species.number("initialAmount")?, species.number("initialConcentration")?) {
                (Some(_), Some(_)) => {
                    return Err(species.refuse("it has both an initial amount and a concentration"));
                }
                (_, Some(it)) if !it.is_zero() => {
                    Some(Expr::number(it) * Expr::symbol(compartment))
                }
                (amount, concentration) => amount.or(concentration).map(Expr::number),
            };
        let is_fixed =
            species.flag("boundaryCondition", false)? || species.flag("constant", false)?;
        let symbol = self.declare(
            species,
            if is_fixed { Kind::FixedSpecies } else { Kind::Species },
            amount,
        )?;
        if !species.flag("hasOnlySubstanceUnits", false)? {
            self.quantities[symbol].per = Some(compartment);
        }
        Ok(())
    }

    /// Makes formulas read a species as an amount if its compartment has no dimensions and no size.
    /// Level 3 lets such a compartment have a size, which then divides the amount like any other.
    /// Level 2 does not, so there a size counts only for a species that is given as a concentration.
    fn exempt_dimensionless_compartments(
        &mut self,
        assignments: &[(Element<'d>, Symbol)],
    ) -> Result<()> {
        let assigned: HashSet<_> = assignments.iter().map(|&(_, target)| target).collect();
        for symbol in 0..self.quantities.len() {
            let Quantity { element: species, per: Some(per), .. } = self.quantities[symbol] else {
                continue;
            };
            let compartment = &self.quantities[per];
            let dimensions = compartment.element.number("spatialDimensions")?;
            let has_size = (compartment.formula.is_some() || assigned.contains(&per))
                && (self.level == "3" || species.attribute("initialConcentration").is_some());
            if dimensions.is_some_and(|it| it.is_zero()) && !has_size {
                self.quantities[symbol].per = None;
            }
        }
        Ok(())
    }

    fn declare(
        &mut self,
        element: Element<'d>,
        kind: Kind<'d>,
        formula: Option<Expr>,
    ) -> Result<Symbol> {
        let (id, symbol) = (element.id("id")?, self.quantities.len());
        if !matches!(kind, Kind::Local { .. }) && self.symbols.insert(id, symbol).is_some() {
            return Err(element.refuse("its id is used twice"));
        }
        let is_rule = kind == Kind::ReactionRate;
        self.quantities.push(Quantity { element, id, kind, formula, is_rule, per: None });
        Ok(symbol)
    }

    fn reader(&self) -> Result<Reader<'d>> {
        let mut reader = Reader::default();
        for function in self.model.list("listOfFunctionDefinitions", &["functionDefinition"])? {
            reader.define(function)?;
        }
        for (symbol, quantity) in self.quantities.iter().enumerate() {
            let meaning = match quantity.per.filter(|_| !quantity.is_rule) {
                Some(compartment) => Expr::symbol(symbol) / Expr::symbol(compartment),
                None => Expr::symbol(symbol),
            };
            reader.globals.insert(quantity.id, meaning);
        }
        Ok(reader)
    }

    fn read_reaction(&mut self, element: Element<'d>, reader: &mut Reader<'d>) -> Result<()> {
        let id = element.id("id")?;
        if element.flag("fast", false)? {
            return Err(element
                .refuse("a fast reaction is always at equilibrium, and has no rate to fire at"));
        }
        let no_law = || element.refuse("it has no kinetic law");
        let law = element.part("kineticLaw")?.ok_or_else(no_law)?;
        let law = law.holding(&["math", "listOfParameters", "listOfLocalParameters"])?;
        let mut locals = Scope::new();
        for list in ["listOfParameters", "listOfLocalParameters"] {
            for local in law.list(list, &["parameter", "localParameter"])? {
                let value = local.number("value")?.map(Expr::number);
                let symbol = self.declare(local, Kind::Local { reaction: id }, value)?;
                if locals.insert(local.id("id")?, Expr::symbol(symbol)).is_some() {
                    return Err(local.refuse("its id is used twice"));
                }
            }
        }
        let law = reader.math(law.part("math")?.ok_or_else(no_law)?, &locals)?;
        self.quantities[self.symbols[id]].formula = Some(law.clone());
        let participants = references(element)?
            .into_iter()
            .map(|(reference, is_product)| self.participant(reference, is_product, reader));
        let participants = participants.collect::<Result<_>>()?;
        let is_reversible = element.flag("reversible", true)?;
        self.reactions.push(Reaction { element, id, is_reversible, participants, law });
        Ok(())
    }

    fn participant(
        &self,
        element: Element<'d>,
        is_product: bool,
        reader: &mut Reader<'d>,
    ) -> Result<Participant<'d>> {
        let species = self.find(element, "species", "species", Quantity::is_species)?;
        let quantity = &self.quantities[species];
        if quantity.is_rule && quantity.kind == Kind::Species {
            return Err(element.refuse("a rule sets this species, so a reaction cannot change it"));
        }
        let formula = element.holding(&["stoichiometryMath"])?.part("stoichiometryMath")?;
        let mut change = match formula.map(|it| reader.formula(it)).transpose()?.flatten() {
            Some(formula) => formula,
            None if self.level == "3" && element.attribute("id").is_some() => {
                Expr::symbol(self.symbols[element.id("id")?])
            }
            None => stoichiometry(element)?,
        };
        let has_factor = |holder: &Element<'_>| holder.attribute("conversionFactor").is_some();
        if let Some(holder) = [quantity.element, self.model].into_iter().find(has_factor) {
            let is_parameter = |it: &Quantity<'d>| it.kind == Kind::Parameter;
            change = change
                * Expr::symbol(self.find(holder, "conversionFactor", "parameter", is_parameter)?);
        }
        Ok(Participant { element, species, change: if is_product { change } else { -change } })
    }

    fn read_event(&mut self, element: Element<'d>, reader: &mut Reader<'d>) -> Result<()> {
        element.holding(&["trigger", "delay", "priority", "listOfEventAssignments"])?;
        let mut formula = |tag| -> Result<_> {
            let Some(part) = element.part(tag)? else { return Ok(None) };
            Ok(reader.formula(part)?.map(|formula| (part, formula)))
        };
        let (trigger, delay, priority) =
            (formula("trigger")?, formula("delay")?, formula("priority")?);
        let (mut assignments, mut targets) = (Vec::new(), HashSet::new());
        for element in element.list("listOfEventAssignments", &["eventAssignment"])? {
            let target = self.target(element, "variable")?;
            if self.quantities[target].is_rule || !targets.insert(target) {
                return Err(element.refuse("a rule, or this event, sets it already"));
            }
            assignments.extend(reader.formula(element)?.map(|value| Assignment {
                element,
                target,
                value,
            }));
        }
        let Some((holder, trigger)) = trigger.filter(|_| !assignments.is_empty()) else {
            self.warnings.push(format!(
                "{} has no trigger or sets nothing, so it is left out",
                element.title()
            ));
            return Ok(());
        };
        // Level 2 has none of these attributes, and behaves as if each were true.
        self.events.push(SbmlEvent {
            element,
            trigger,
            is_true_before_start: holder.flag("initialValue", true)?,
            is_persistent: holder.flag("persistent", true)?,
            uses_trigger_values: element.flag("useValuesFromTriggerTime", true)?,
            delay,
            priority,
            assignments,
        });
        Ok(())
    }

    /// Returns the quantity that a rule or an assignment sets.
    fn target(&self, element: Element<'d>, attribute: &str) -> Result<Symbol> {
        let what = "species, parameter or compartment";
        self.find(element, attribute, what, |it| it.kind != Kind::ReactionRate)
    }

    /// Looks up the id in this attribute. The quantity must pass `fits`, and `what` describes that
    /// for the error.
    fn find(
        &self,
        element: Element<'d>,
        attribute: &str,
        what: &str,
        fits: fn(&Quantity<'d>) -> bool,
    ) -> Result<Symbol> {
        let id = element.id(attribute)?;
        let found = self.symbols.get(id).copied().filter(|&symbol| fits(&self.quantities[symbol]));
        found.ok_or_else(|| element.refuse(format!("there is no {what} {}", quoted(id))))
    }
}

/// Returns a reaction's reactants and then its products, each with whether it is a product.
fn references(reaction: Element<'_>) -> Result<Vec<(Element<'_>, bool)>> {
    let reactants = reaction.list("listOfReactants", &["speciesReference"])?.into_iter();
    let products = reaction.list("listOfProducts", &["speciesReference"])?.into_iter();
    Ok(reactants.map(|it| (it, false)).chain(products.map(|it| (it, true))).collect())
}

fn stoichiometry(reference: Element<'_>) -> Result<Expr> {
    Ok(reference.number("stoichiometry")?.map_or(Expr::whole(1), Expr::number))
}
