//! `hbvm tableau`.

use hbvm::Hbvm;
use hbvm::runtime::{Coefficients, Number, count};
use serde_json::json;

use crate::arguments::Tableau;
use crate::stop::Outcome;
use crate::terminal::{print, table};

pub fn command(arguments: &Tableau) -> Outcome {
    let method =
        Hbvm::new(count("k", &arguments.k, 0)? as usize, count("s", &arguments.s, 0)? as usize)?;
    let all = Coefficients::new(method, arguments.precision.parse()?);
    let vector = |values: &[Number]| values.iter().map(Number::to_string).collect::<Vec<_>>();
    let matrix = |rows: &[Vec<Number>]| rows.iter().map(|row| vector(row)).collect::<Vec<_>>();
    let (c, b, a) = (vector(&all.nodes), vector(&all.weights), matrix(&all.matrix));
    let (d, zeta) = (all.splitting_diagonal.to_string(), all.blending_factor.to_string());
    let factors = all.splitting.map(|factors| {
        (vector(&factors.abscissae), matrix(&factors.lower), matrix(&factors.upper))
    });
    if arguments.json {
        let splitting = factors.map(
            |(abscissae, lower, upper)| json!({ "abscissae": abscissae, "L": lower, "U": upper }),
        );
        return print(json!({
            "k": method.k(), "s": method.s(), "precision": arguments.precision,
            "c": c, "b": b, "A": a, "d": d, "zeta": zeta, "splitting": splitting,
        }));
    }
    let mut parts = vec![
        ("c", vec![c]),
        ("b", vec![b]),
        ("A", a),
        ("d", vec![vec![d]]),
        ("zeta", vec![vec![zeta]]),
    ];
    if let Some((abscissae, lower, upper)) = factors {
        parts.extend([("auxiliary abscissae", vec![abscissae]), ("L", lower), ("U", upper)]);
    }
    let parts: Vec<_> =
        parts.into_iter().map(|(name, rows)| format!("{name}\n{}", table(rows))).collect();
    print(format!("{method}, of order {}\n\n{}", method.order(), parts.join("\n")))
}
