//! `hbvm tableau`.

use hbvm::nalgebra::DMatrix;
use hbvm::scalar::format;
use hbvm::{Hbvm, RealField};
use serde_json::json;

use crate::arguments::Tableau;
use crate::setup::count;
use crate::stop::{Outcome, Stop};
use crate::terminal::{print, table};

pub fn command(arguments: &Tableau) -> Outcome {
    let method =
        Hbvm::new(count("-k", &arguments.k, 0)? as usize, count("-s", &arguments.s, 0)? as usize)?;
    in_precision!(arguments.precision.parse().map_err(Stop::refused)?, show(method, arguments))
}

fn show<T: RealField>(method: Hbvm, arguments: &Tableau) -> Outcome {
    let vector = |values: &[T]| values.iter().map(format).collect::<Vec<_>>();
    let matrix = |matrix: &DMatrix<T>| -> Vec<Vec<_>> {
        matrix.row_iter().map(|row| row.iter().map(format).collect()).collect()
    };
    let (tableau, splitting) = (method.tableau::<T>(), method.splitting::<T>().ok());
    let (c, b, a) = (vector(tableau.nodes()), vector(tableau.weights()), matrix(tableau.matrix()));
    let (d, zeta) =
        (format(&method.splitting_diagonal::<T>()), format(&method.blending_factor::<T>()));
    let factors = splitting.map(|factors| {
        (vector(factors.abscissae()), matrix(factors.lower()), matrix(factors.upper()))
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
