//! Reads the MathML of SBML's core. Each call of one of the file's functions is replaced by its
//! body.

use std::collections::HashMap;
use std::f64::consts::PI;

use super::element::Element;
use super::expr::{Comparison, Expr, Extent, Op};
use crate::error::Result;
use crate::limits::{self, Limit};
use crate::number::Number;
use crate::text::{counted, quoted};

/// Avogadro's number, with the value that Level 3 fixes.
const AVOGADRO: f64 = 6.022_141_79e23;
const MOST_TERMS: usize = 4_000_000;
/// Tools put these annotations on functions that stand for random draws or derivatives. The body of
/// such a function is only a placeholder.
const PLACEHOLDER_ANNOTATIONS: [&str; 2] =
    ["http://sbml.org/annotations/distribution", "http://sbml.org/annotations/symbols"];

/// The formula that each id stands for.
pub type Scope<'d> = HashMap<&'d str, Expr>;

/// A limit on the total size of the formulas, which can double with each definition that is written
/// out.
#[derive(Default)]
pub struct Budget {
    terms: usize,
}

impl Budget {
    pub fn spend(&mut self, extent: Extent, element: Element<'_>) -> Result<()> {
        self.terms = self.terms.saturating_add(extent.size);
        if extent.depth > limits::NESTING {
            return Err(element.refuse(format!("written out, it has {}", Limit::Nesting)));
        }
        if self.terms > MOST_TERMS {
            return Err(
                element.refuse("the formulas expand to more than the limit of 4 million terms")
            );
        }
        Ok(())
    }
}

#[derive(Clone)]
enum Function<'d> {
    Unread(Element<'d>),
    BeingRead,
    Read { arity: usize, body: Expr },
}

#[derive(Default)]
pub struct Reader<'d> {
    pub globals: Scope<'d>,
    functions: HashMap<&'d str, Function<'d>>,
    budget: Budget,
    depth: usize,
}

impl<'d> Reader<'d> {
    pub fn define(&mut self, function: Element<'d>) -> Result<()> {
        match self.functions.insert(function.id("id")?, Function::Unread(function)) {
            Some(_) => Err(function.refuse("its id is used twice")),
            None => Ok(()),
        }
    }

    /// Reads the formula in the `math` child of `holder`, if it has one.
    pub fn formula(&mut self, holder: Element<'d>) -> Result<Option<Expr>> {
        holder.math()?.map(|math| self.math(math, &Scope::new())).transpose()
    }

    pub fn math(&mut self, math: Element<'d>, locals: &Scope<'d>) -> Result<Expr> {
        let expr = self.expr(only_child(math)?, locals)?;
        self.budget.spend(expr.extent, math)?;
        Ok(expr)
    }

    fn expr(&mut self, element: Element<'d>, locals: &Scope<'d>) -> Result<Expr> {
        self.depth += 1;
        self.budget.spend(Extent { size: 0, depth: self.depth }, element)?;
        let expr = match element.tag() {
            "cn" => number(element)?,
            "ci" => {
                let id = text(element).concat();
                let meaning = locals.get(id.as_str()).or_else(|| self.globals.get(id.as_str()));
                let unknown =
                    || element.refuse(format!("nothing with a value is called {}", quoted(&id)));
                meaning.cloned().ok_or_else(unknown)?
            }
            "csymbol" => symbol(element)?,
            "true" => Expr::whole(1),
            "false" => Expr::whole(0),
            "pi" => Expr::number(Number::Real(PI)),
            "exponentiale" => Expr::whole(1).call("exp"),
            "infinity" => Expr::number(Number::Real(f64::INFINITY)),
            "notanumber" => Expr::number(Number::Real(f64::NAN)),
            "semantics" => self.expr(only_child(element)?, locals)?,
            "piecewise" => self.piecewise(element, locals)?,
            "apply" => self.apply(element, locals)?,
            _ => return Err(element.refuse("SBML's MathML has no such value")),
        };
        self.depth -= 1;
        // Flattening has copied the operands, which is charged here. The whole formula must also
        // fit a budget of its own before anything walks it.
        self.budget.spend(Extent { size: expr.args.len(), depth: 0 }, element)?;
        Budget::default().spend(expr.extent, element)?;
        Ok(expr)
    }

    fn all(&mut self, elements: &[Element<'d>], locals: &Scope<'d>) -> Result<Vec<Expr>> {
        elements.iter().map(|&element| self.expr(element, locals)).collect()
    }

    fn piecewise(&mut self, element: Element<'d>, locals: &Scope<'d>) -> Result<Expr> {
        let mut pieces: Vec<_> = element.children().collect();
        let mut rest = match pieces.iter().position(|piece| piece.tag() == "otherwise") {
            Some(at) => self.expr(only_child(pieces.remove(at))?, locals)?,
            None => Expr::number(Number::Real(f64::NAN)),
        };
        for piece in pieces.into_iter().rev() {
            let parts: Vec<_> = piece.children().collect();
            let ("piece", &[value, condition]) = (piece.tag(), &parts[..]) else {
                return Err(piece.refuse("expected a piece, with a value and a condition"));
            };
            rest =
                Expr::new(Op::If, self.all(&[condition, value], locals)?.into_iter().chain([rest]));
            self.budget.spend(Extent { size: 0, ..rest.extent }, piece)?;
        }
        Ok(rest)
    }

    fn apply(&mut self, element: Element<'d>, locals: &Scope<'d>) -> Result<Expr> {
        let mut operands: Vec<_> = element.children().collect();
        if operands.is_empty() {
            return Err(element.refuse("it is empty"));
        }
        let head = operands.remove(0);
        let qualifier = operands.iter().position(|operand| {
            matches!((head.tag(), operand.tag()), ("root", "degree") | ("log", "logbase"))
        });
        let qualifier = qualifier.map(|at| self.expr(only_child(operands.remove(at))?, locals));
        let (qualifier, args) = (qualifier.transpose()?, self.all(&operands, locals)?);
        let tag = match head.tag() {
            "ci" => return self.call(head, &args),
            "csymbol" => {
                return Err(symbol(head).err().unwrap_or(head.refuse("it takes no arguments")));
            }
            tag => tag,
        };
        let applied = match (tag, &args[..], qualifier) {
            ("root", [x], Some(degree)) if !degree.is(2) => {
                Some(Expr::new(Op::Power, [x.clone(), Expr::whole(1) / degree]))
            }
            ("log", [x], Some(base)) if !base.is(10) => {
                Some(x.clone().call("log") / base.call("log"))
            }
            (_, [x], _) => unary(tag, x.clone()),
            (_, [a, b], _) => binary(tag, a.clone(), b.clone()),
            _ => None,
        };
        applied.or_else(|| n_ary(tag, &args)).ok_or_else(|| {
            let arguments = counted(args.len(), "argument");
            head.refuse(format!("SBML's MathML has no such operator with {arguments}"))
        })
    }

    fn call(&mut self, head: Element<'d>, args: &[Expr]) -> Result<Expr> {
        let id = text(head).concat();
        let (arity, body) = match self.functions.get_key_value(id.as_str()) {
            Some((_, Function::Read { arity, body })) => (*arity, body.clone()),
            Some((&id, &Function::Unread(definition))) => {
                self.functions.insert(id, Function::BeingRead);
                let (arity, body) = self.function(definition)?;
                self.functions.insert(id, Function::Read { arity, body: body.clone() });
                (arity, body)
            }
            Some(_) => return Err(head.refuse(format!("{} calls itself", quoted(&id)))),
            None => return Err(head.refuse(format!("there is no function {}", quoted(&id)))),
        };
        if arity != args.len() {
            let (id, arguments) = (quoted(&id), counted(arity, "argument"));
            return Err(head.refuse(format!("{id} takes {arguments}, not {}", args.len())));
        }
        let argument = |op| if let Op::Argument(index) = op { args.get(index) } else { None };
        self.budget.spend(body.extent_with(&|op| argument(op).map(|arg| arg.extent)), head)?;
        Ok(body.replace(&|op| argument(op).cloned()))
    }

    fn function(&mut self, definition: Element<'d>) -> Result<(usize, Expr)> {
        let mut namespaces = definition.0.descendants().filter_map(|it| it.tag_name().namespace());
        if namespaces.any(|it| PLACEHOLDER_ANNOTATIONS.contains(&it)) {
            return Err(definition.refuse("it stands for a random draw or a derivative"));
        }
        let math = definition.math()?.ok_or_else(|| definition.refuse("it has no formula"))?;
        let mut lambda = only_child(math)?;
        while lambda.tag() == "semantics" {
            lambda = only_child(lambda)?;
        }
        let (variables, bodies): (Vec<_>, Vec<_>) =
            lambda.children().partition(|it| it.tag() == "bvar");
        let ("lambda", &[body]) = (lambda.tag(), &bodies[..]) else {
            return Err(lambda.refuse("expected a lambda with one body"));
        };
        let mut arguments = Scope::new();
        for (index, &variable) in variables.iter().enumerate() {
            let name = only_child(variable)?.0.text().unwrap_or_default().trim();
            if arguments.insert(name, Expr::leaf(Op::Argument(index))).is_some() {
                return Err(variable.refuse(format!("{} is an argument twice", quoted(name))));
            }
        }
        Ok((variables.len(), self.expr(body, &arguments)?))
    }
}

fn only_child(element: Element<'_>) -> Result<Element<'_>> {
    let mut children = element.children().filter(|it| !it.tag().starts_with("annotation"));
    match (children.next(), children.next()) {
        (Some(only), None) => Ok(only),
        _ => Err(element.refuse("it must hold exactly one formula")),
    }
}

/// Returns the pieces of an element's text, split at child elements such as `<sep/>`.
fn text(element: Element<'_>) -> Vec<String> {
    let children: Vec<_> =
        element.0.children().filter(|it| it.is_text() || it.is_element()).collect();
    let stretch = |nodes: &[roxmltree::Node<'_, '_>]| {
        nodes.iter().filter_map(|node| node.text()).collect::<String>().trim().to_owned()
    };
    children.split(roxmltree::Node::is_element).map(stretch).collect()
}

fn number(element: Element<'_>) -> Result<Expr> {
    let parse = |text: &str| Number::parse(text).map(Expr::number);
    let parts = text(element);
    let number = match (element.attribute("type").unwrap_or("real"), &parts[..]) {
        _ if element.attribute("base").is_some_and(|base| base != "10") => None,
        ("real" | "integer" | "double", [only]) => parse(only),
        ("e-notation", [mantissa, exponent]) => parse(&format!("{mantissa}e{exponent}")),
        ("rational", [above, below]) => parse(above).zip(parse(below)).map(|(a, b)| a / b),
        _ => None,
    };
    number.ok_or_else(|| {
        element.refuse(format!("{} is not a decimal number of its type", quoted(&parts.join(" "))))
    })
}

fn symbol(element: Element<'_>) -> Result<Expr> {
    let url = element.attribute("definitionURL").unwrap_or_default();
    match url.strip_prefix("http://www.sbml.org/sbml/symbols/").unwrap_or(url) {
        "time" => Ok(Expr::leaf(Op::Time)),
        "avogadro" => Ok(Expr::number(Number::Real(AVOGADRO))),
        "delay" => Err(element.refuse("a delay reads the past, and a step knows only the present")),
        "rateOf" => Err(element.refuse("rateOf has no meaning for amounts that change in jumps")),
        other => Err(element.refuse(format!("SBML's core has no symbol {}", quoted(other)))),
    }
}

fn unary(tag: &str, x: Expr) -> Option<Expr> {
    const SAME: [&str; 10] =
        ["abs", "exp", "floor", "factorial", "sin", "cos", "tan", "sinh", "cosh", "tanh"];
    let one = || Expr::whole(1);
    let square = || Expr::new(Op::Power, [x.clone(), Expr::whole(2)]);
    Some(match tag {
        "minus" => -x,
        "not" => !x,
        "min" | "max" => x,
        "root" => x.call("sqrt"),
        "ln" => x.call("log"),
        "log" => x.call("log10"),
        "ceiling" => x.call("ceil"),
        "sec" => one() / x.call("cos"),
        "csc" => one() / x.call("sin"),
        "cot" => one() / x.call("tan"),
        "sech" => one() / x.call("cosh"),
        "csch" => one() / x.call("sinh"),
        "coth" => one() / x.call("tanh"),
        "arcsin" => x.call("asin"),
        "arccos" => x.call("acos"),
        "arctan" => x.call("atan"),
        "arcsinh" => (x.clone() + (square() + one()).call("sqrt")).call("log"),
        "arccosh" => (x.clone() + (square() - one()).call("sqrt")).call("log"),
        "arctanh" => ((one() + x.clone()) / (one() - x)).call("log") / Expr::whole(2),
        "arcsec" => unary("arccos", one() / x)?,
        "arccsc" => unary("arcsin", one() / x)?,
        "arccot" => unary("arctan", one() / x)?,
        "arcsech" => unary("arccosh", one() / x)?,
        "arccsch" => unary("arcsinh", one() / x)?,
        "arccoth" => unary("arctanh", one() / x)?,
        _ => x.call(SAME.into_iter().find(|&name| name == tag)?),
    })
}

fn binary(tag: &str, a: Expr, b: Expr) -> Option<Expr> {
    Some(match tag {
        "minus" => a - b,
        "divide" => a / b,
        "power" => Expr::new(Op::Power, [a, b]),
        "neq" => a.compare(Comparison::Unequal, b),
        "implies" => Expr::new(Op::Or, [!a, b]),
        "quotient" => {
            let ratio = a / b;
            let is_negative = ratio.clone().compare(Comparison::Less, Expr::whole(0));
            Expr::new(Op::If, [is_negative, ratio.clone().call("ceil"), ratio.call("floor")])
        }
        "rem" => a.clone() - b.clone() * binary("quotient", a, b)?,
        _ => return None,
    })
}

fn n_ary(tag: &str, args: &[Expr]) -> Option<Expr> {
    let all = |op| Some(Expr::new(op, args.iter().cloned()));
    let chain = |comparison| {
        let comparisons =
            args.windows(2).map(|pair| pair[0].clone().compare(comparison, pair[1].clone()));
        (!args.is_empty()).then(|| Expr::new(Op::And, comparisons))
    };
    match tag {
        "plus" => all(Op::Sum),
        "times" => all(Op::Product),
        "and" => all(Op::And),
        "or" => all(Op::Or),
        "xor" if args.len() < 2 => all(Op::Or),
        // An xor of two operands writes each twice. Splitting the list in half keeps the size from
        // doubling with each operand.
        "xor" => {
            let (left, right) = args.split_at(args.len() / 2);
            let halves = [n_ary(tag, left)?, n_ary(tag, right)?];
            Some(Expr::new(Op::Or, halves.clone()).and(!Expr::new(Op::And, halves)))
        }
        "min" if !args.is_empty() => all(Op::Call("min")),
        "max" if !args.is_empty() => all(Op::Call("max")),
        "lt" => chain(Comparison::Less),
        "leq" => chain(Comparison::AtMost),
        "eq" => chain(Comparison::Equal),
        "geq" => chain(Comparison::AtLeast),
        "gt" => chain(Comparison::Greater),
        _ => None,
    }
}
