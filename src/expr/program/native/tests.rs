//! Machine code against the interpreter, on random graphs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};

use super::{Native, Program, Window};
use crate::expr::function::Function;
use crate::expr::program::Machine;
use crate::expr::symbolic::{Graph, Id, Node};
use crate::scalar::simd;

const VARIABLES: u32 = 9;
const UNTOUCHED: f64 = 77.0;

/// Operands come from the last `span` nodes, so a long span needs more than the CPU's registers.
fn random_program(random: &mut ChaCha8Rng, size: usize, span: usize) -> (Arc<Program>, usize) {
    let mut below = |bound: usize| random.next_u32() as usize % bound;
    let mut graph = Graph::new();
    let leaves = (0..VARIABLES).map(Node::Variable).chain([Node::Ratio(3, 7), Node::Pi]);
    let leaves = leaves.chain([Node::Time, Node::Call(Function::Cos, VARIABLES + 4)]);
    let mut nodes: Vec<Id> = leaves.map(|leaf| graph.insert(leaf)).collect();
    for _ in 0..size {
        let [a, b, c] = [(); 3].map(|()| match below(5) {
            0 => nodes[below(13)],
            1 => nodes[nodes.len() - 1],
            _ => nodes[nodes.len() - 1 - below(span.min(nodes.len()))],
        });
        let squares = [a, b, c].map(|id| graph.insert(Node::Mul(id, id)));
        let norm = graph.insert(Node::Add(squares[0], squares[1]));
        let functions = [
            Function::Sin,
            Function::Cos,
            Function::Tanh,
            Function::Abs,
            Function::Floor,
            Function::Sign,
            Function::Step,
        ];
        let node = match below(24) {
            0..3 => Node::Add(a, b),
            3..6 => Node::Sub(a, b),
            6..11 => Node::Mul(a, b),
            11..13 => Node::Neg(a),
            13 => Node::Div(a, graph.insert(Node::Add(norm, Graph::ONE))),
            14 => Node::Add(norm, squares[2]),
            15 => Node::HalfPower(graph.insert(Node::Add(squares[0], Graph::ONE)), -3),
            16 => Node::HalfPower(norm, 1),
            17 => Node::Select(a, b, c),
            18 => Node::Atan2(a, b),
            19 => Node::Power(squares[0], graph.insert(Node::Call(Function::Tanh, squares[1]))),
            20 => Node::Hypot(a, b),
            _ => Node::Call(functions[below(functions.len())], a),
        };
        nodes.push(graph.insert(node));
    }
    let roots: Vec<Id> = (0..=size / 4).map(|_| nodes[below(nodes.len())]).collect();
    (Arc::new(Program::new(&graph, &roots)), roots.len())
}

#[test]
fn machine_code_gives_the_bits_of_the_interpreter() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let (mut finite, mut compared) = (0, 0);
    for case in 0..120 {
        let (size, span) = ([8, 60, 900][case % 3], [4, 30, 200, 12][case % 4]);
        let (count, stride) =
            [(1, 1), (4, 4), (6, 8), (16, 16), (23, 29), (34, 36), (70, 72)][case % 7];
        let (program, roots) = random_program(&mut random, size, span);
        let constants = program.constants.evaluate_all::<f64>(&[]).unwrap();
        let mut number = |_| f64::from(random.next_u32()) / 2f64.powi(30) - 2.0;
        let (mut native, mut times) = (Native::default(), Vec::new());
        native.prepare(&program, &constants, stride);
        // The second round has the times of the first, and may skip the prologue.
        for round in 0..3 {
            if round != 1 {
                times = (0..count).map(&mut number).collect();
            }
            let mut inputs: Vec<f64> = (0..VARIABLES as usize * stride).map(&mut number).collect();
            inputs[0] = [0.0, 1.0, f64::NAN][round];
            let (times, inputs) = (&times[..], &inputs[..]);
            let [mut found, mut expected] = [(); 2].map(|()| vec![UNTOUCHED; roots * stride]);
            let window = Window { times, inputs, outputs: &mut found, stride };
            assert_eq!(native.run(window), simd::has_machine_code());
            if !simd::has_machine_code() {
                return;
            }
            let mut machine = Machine::new(&program, &[]).unwrap();
            let window = Window { times, inputs, outputs: &mut expected, stride };
            if stride == 1 {
                machine.run_point(window, 0)
            } else {
                machine.interpret_stages(window)
            }
            for (a, b) in found.iter().zip(&expected) {
                assert!(a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan()), "case {case}");
                (finite, compared) = (finite + usize::from(a.is_finite()), compared + 1);
            }
        }
    }
    assert!(10 * finite > 9 * compared, "only {finite} of {compared} values are finite");
}

#[test]
fn machine_code_is_not_run_on_rows_that_are_too_short() {
    let mut graph = Graph::new();
    let roots = [0, 1].map(|index| graph.insert(Node::Variable(index)));
    let (program, mut native) = (Program::new(&graph, &roots), Native::default());
    native.prepare(&program, &[], 8);
    // There is memory beyond the slices, so a missing check would do no harm here.
    let (inputs, mut outputs) = ([1.0; 32], [0.0; 32]);
    for (lengths, fits) in [([16, 16], true), ([15, 16], false), ([16, 15], false)] {
        let (inputs, outputs) = (&inputs[..lengths[0]], &mut outputs[..lengths[1]]);
        let window = Window { times: &[0.0; 8], inputs, outputs, stride: 8 };
        let ran = catch_unwind(AssertUnwindSafe(|| native.run(window)));
        assert_eq!(ran.is_ok(), fits || !simd::has_machine_code(), "{lengths:?}");
    }
}
