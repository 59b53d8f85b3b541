//! The record of what a traced function computes, along every one of its branches.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU32, Ordering};

use rustc_hash::FxHashMap;

use crate::expr::function::Function;
use crate::expr::scope::Key;
use crate::expr::syntax::{Binary, Comparison, Head};
use crate::expr::{Expr, FormulaError, FormulaErrorKind as Kind};

/// The most ways through a function. Each costs one call of it.
const MAX_PATHS: usize = 256;

/// A number as a traced function holds it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Value {
    Number(f64),
    Recorded {
        tape: u32,
        place: u32,
    },
    /// Computed where nothing was recording.
    Stray,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    /// The bits of an `f64`.
    Number(u64),
    /// The formula of this number among the tape's leaves.
    Leaf(usize),
    Neg,
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Call(Function),
    Binary(Binary),
    /// c if a > b, and otherwise d.
    IfGreater,
}

type Record = (Operation, [Option<u32>; 4]);

#[derive(Default)]
struct Tape {
    number: u32,
    /// Each with its value in `f64` if it is a constant, by which constants are compared.
    records: Vec<(Record, Option<f64>)>,
    /// Every path then has the same place for the same value.
    places: FxHashMap<Record, u32>,
    leaves: Vec<Expr>,
    names: FxHashMap<String, Value>,
    /// The comparisons a > b on the current path, and their outcomes.
    decisions: Vec<([u32; 2], bool)>,
    paths: usize,
    fault: Option<FormulaError>,
}

thread_local! {
    static TAPE: RefCell<Option<Tape>> = const { RefCell::new(None) };
}

fn with_tape<R>(work: impl FnOnce(&mut Tape) -> R) -> Option<R> {
    TAPE.with_borrow_mut(|tape| tape.as_mut().map(work))
}

/// Puts back the tape of an enclosing trace, even after a panic.
struct Recording(Option<Tape>);

impl Drop for Recording {
    fn drop(&mut self) {
        TAPE.set(self.0.take());
    }
}

/// The results of `function` as formulas. It is called once for each way through its branches.
pub(super) fn trace(function: &mut dyn FnMut() -> Vec<Value>) -> Result<Vec<Expr>, FormulaError> {
    static TAPES: AtomicU32 = AtomicU32::new(0);
    let tape = Tape { number: TAPES.fetch_add(1, Ordering::Relaxed), paths: 1, ..Tape::default() };
    let _recording = Recording(TAPE.replace(Some(tape)));
    let results = explore(function, Vec::new());
    TAPE.take().expect("this trace is the innermost").into_formulas(&results)
}

/// The results on all paths that start with these decisions.
fn explore(function: &mut dyn FnMut() -> Vec<Value>, start: Vec<([u32; 2], bool)>) -> Vec<u32> {
    let decided = start.len();
    with_tape(|tape| tape.decisions = start);
    let values = function();
    let finish = |tape: &mut Tape| {
        let results: Vec<u32> = values.iter().map(|&value| tape.place(value)).collect();
        (results, std::mem::take(&mut tape.decisions))
    };
    let (mut results, mut decisions) = with_tape(finish).unwrap_or_default();
    // A new comparison was answered with no. Now each gets its yes, the latest first.
    while decisions.len() > decided && with_tape(|tape| tape.fault.is_none()) == Some(true) {
        let Some(([a, b], _)) = decisions.pop() else { break };
        let others = explore(function, [&decisions[..], &[([a, b], true)]].concat());
        for (result, other) in results.iter_mut().zip(others).filter(|pair| *pair.0 != pair.1) {
            with_tape(|tape| *result = tape.push(Operation::IfGreater, &[a, b, other, *result]));
        }
    }
    results
}

pub(super) fn record(operation: Operation, operands: &[Value]) -> Value {
    let push = |tape: &mut Tape| {
        let places: Vec<u32> = operands.iter().map(|&operand| tape.place(operand)).collect();
        Value::Recorded { tape: tape.number, place: tape.push(operation, &places) }
    };
    with_tape(push).unwrap_or(Value::Stray)
}

pub(super) fn leaf(formula: Expr) -> Value {
    let add = |tape: &mut Tape| {
        tape.leaves.push(formula);
        tape.leaves.len() - 1
    };
    with_tape(add).map_or(Value::Stray, |number| record(Operation::Leaf(number), &[]))
}

/// The leaf of a name or an element, which is the same one on every path.
pub(super) fn named(name: &str) -> Value {
    with_tape(|tape| tape.names.get(name).copied()).flatten().unwrap_or_else(|| {
        let value =
            leaf(Key::parse(name, None).map_or_else(|_| Expr::name(name), |key| key.to_expr()));
        with_tape(|tape| tape.names.insert(name.into(), value));
        value
    })
}

/// The value in `f64`, if it is a constant.
pub(super) fn constant(value: Value) -> Option<f64> {
    if let Value::Number(number) = value {
        return Some(number);
    }
    with_tape(|tape| {
        let place = tape.place(value);
        tape.records[place as usize].1
    })?
}

/// Ends the trace with an error once the function has returned.
pub(super) fn refuse(fault: &str, help: &str) {
    with_tape(|tape| tape.refuse(Kind::Value, fault, help));
}

/// Whether a > b on the current path.
pub(super) fn is_greater(a: Value, b: Value) -> bool {
    if let (Some(a), Some(b)) = (constant(a), constant(b)) {
        return a > b;
    }
    with_tape(|tape| tape.decide(a, b)).expect("a traced number is compared only inside its trace")
}

impl Tape {
    fn refuse(&mut self, kind: Kind, fault: &str, help: &str) {
        let error = || FormulaError::new(kind, format!("the traced function {fault}")).help(help);
        self.fault.get_or_insert_with(error);
    }

    fn place(&mut self, value: Value) -> u32 {
        match value {
            Value::Number(number) => self.push(Operation::Number(number.to_bits()), &[]),
            Value::Recorded { tape, place } if tape == self.number => place,
            _ => {
                let help = "compute everything inside the function, on its own thread";
                self.refuse(Kind::Value, "uses a number that was computed outside it", help);
                self.place(Value::Number(f64::NAN))
            }
        }
    }

    fn push(&mut self, operation: Operation, operands: &[u32]) -> u32 {
        let record = (operation, std::array::from_fn(|i| operands.get(i).copied()));
        *self.places.entry(record).or_insert_with(|| {
            let values = operands.iter().map(|&place| self.records[place as usize].1);
            let value =
                values.collect::<Option<Vec<_>>>().and_then(|values| evaluate(operation, &values));
            self.records.push((record, value));
            self.records.len() as u32 - 1
        })
    }

    fn decide(&mut self, a: Value, b: Value) -> bool {
        let [a, b] = [a, b].map(|value| self.place(value));
        if self.paths <= MAX_PATHS {
            if a == b || self.decisions.contains(&([b, a], true)) {
                return false;
            }
            if let Some(&(_, outcome)) = self.decisions.iter().find(|made| made.0 == [a, b]) {
                return outcome;
            }
        }
        self.paths += 1;
        if self.paths > MAX_PATHS {
            let fault = format!("has more than {MAX_PATHS} ways through its branches");
            let help = "use min, max and abs in place of `if`, and loops of a fixed length";
            self.refuse(Kind::Limit, &fault, help);
            // Answers without a period, so that any loop ends.
            return self.paths.count_ones() % 2 == 1;
        }
        self.decisions.push(([a, b], false));
        false
    }

    fn into_formulas(self, results: &[u32]) -> Result<Vec<Expr>, FormulaError> {
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        let mut uses = vec![0u32; self.records.len()];
        let operands = self.records.iter().flat_map(|((_, operands), _)| operands.iter().flatten());
        operands.chain(results).for_each(|&place| uses[place as usize] += 1);
        // The last user takes a formula over, so that a sum built in a loop stays one sum.
        let mut formulas: Vec<Option<Expr>> = Vec::with_capacity(uses.len());
        let mut take = |formulas: &mut [Option<Expr>], place: u32| {
            let (formula, uses) = (&mut formulas[place as usize], &mut uses[place as usize]);
            *uses -= 1;
            if *uses == 0 { formula.take() } else { formula.clone() }.expect("its uses are counted")
        };
        for &((operation, operands), _) in &self.records {
            let operands = operands.iter().flatten().map(|&place| take(&mut formulas, place));
            let formula = write(operation, operands.collect(), &self.leaves);
            formulas.push(Some(formula));
        }
        Ok(results.iter().map(|&place| take(&mut formulas, place)).collect())
    }
}

fn evaluate(operation: Operation, operands: &[f64]) -> Option<f64> {
    Some(match (operation, operands) {
        (Operation::Number(bits), _) => f64::from_bits(bits),
        (Operation::Neg, [a]) => -a,
        (Operation::Add, [a, b]) => a + b,
        (Operation::Sub, [a, b]) => a - b,
        (Operation::Mul, [a, b]) => a * b,
        (Operation::Div, [a, b]) => a / b,
        (Operation::Pow, &[a, b]) => a.powf(b),
        (Operation::Call(function), &[a]) => function.apply(a),
        (Operation::Binary(Binary::Atan2), &[a, b]) => a.atan2(b),
        (Operation::Binary(Binary::Hypot), &[a, b]) => a.hypot(b),
        (Operation::IfGreater, &[a, b, then, other]) => {
            if a > b {
                then
            } else {
                other
            }
        }
        _ => return None,
    })
}

fn write(operation: Operation, mut operands: Vec<Expr>, leaves: &[Expr]) -> Expr {
    let head = match operation {
        Operation::Number(bits) => return f64::from_bits(bits).into(),
        Operation::Leaf(number) => return leaves[number].clone(),
        Operation::Add => return operands.remove(0) + operands.remove(0),
        Operation::Sub => return operands.remove(0) - operands.remove(0),
        Operation::Neg => Head::Negate,
        Operation::Mul => Head::Multiply,
        Operation::Div => Head::Divide,
        Operation::Pow => Head::Power,
        Operation::Call(function) => Head::Call(function),
        Operation::Binary(function) => Head::Binary(function),
        Operation::IfGreater => Head::If(Comparison::Greater),
    };
    Expr::new(head, operands)
}
