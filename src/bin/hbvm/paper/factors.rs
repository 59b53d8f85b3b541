//! Tables 1 to 3, which depend on the method alone. The published rows are for s = 2 to 6.

use hbvm::analysis::{Amplification, Iteration};
use hbvm::{DoubleDouble, Hbvm};

use super::{Entry, row};
use crate::stop::Outcome;

const ABSCISSAE: [&str; 5] = [
    "0.26036297108184508789101036587842555 1 \
     0.28867513459481288225457439025097873",
    "0.15636399930006671060146617869938122 0.45431868644630821020177903150137523 \
     0.948 0.20274006651911333949661483325792675",
    "0.11004843257056123468614502691988075 0.31588689139705398683980065724981436 \
     0.53114668286639796587351917750274705 0.884 \
     0.15619699684601279005430416526875577",
    "0.084221784434612320884185541600934218 0.248618520588562018051811779022293944 \
     0.413725268815220956415498643302145284 0.587098748971877116030882436751962384 \
     0.9338 0.12702337351164258963093490787943281",
    "0.20985774196263657630356114041757724 0.36816786358152563671526302698797908 \
     0.39607328223635472401921951140390213 0.62783521091780460858476326939502046 \
     0.04580307227138364391540767310611717 0.94225 \
     0.10702845478806509529222890981996019",
];
const ASYMPTOTIC: [&str; 5] = [
    "0.1429 0.0833 0.1340 0.0774 0.1340 0.0774 0.1340 0.0774",
    "0.3032 0.1098 0.2537 0.0856 0.2765 0.1088 0.2536 0.0870",
    "0.4351 0.1126 0.3492 0.0803 0.3793 0.1119 0.3291 0.0859",
    "0.5457 0.1058 0.4223 0.0730 0.4544 0.1066 0.3709 0.0654",
    "0.6432 0.0973 0.4861 0.0702 0.5114 0.0993 0.4353 0.0650",
];
const AVERAGED: [&str; 5] = [
    "0.1340 0.0774 0.0981 0.1340 0.0774 0 0.1340 0.0774 0",
    "0.4492 0.0874 0.2606 0.3423 0.0873 0.1091 0.3087 0.0872 0",
    "0.4751 0.1459 0.4751 0.4098 0.1200 0.1757 0.3848 0.1091 0.1294",
    "0.8625 0.2045 0.7471 0.6775 0.1385 0.2872 0.5874 0.1154 0.1747",
    "3.0797 0.2747 1.4988 1.2780 0.1356 0.4929 0.9451 0.1121 0.2697",
];

fn by_degree(
    published: [&'static str; 5],
    cells: impl Fn(usize) -> Outcome<Vec<(String, String)>>,
) -> Outcome<Vec<Entry>> {
    let mut entries = Vec::new();
    for (s, published) in (2..).zip(published) {
        entries.extend(row(format!("s = {s}"), cells(s)?, published));
    }
    Ok(entries)
}

pub fn abscissae() -> Outcome<Vec<Entry>> {
    by_degree(ABSCISSAE, |s| {
        let method = Hbvm::gauss(s)?;
        let factors = method.splitting::<DoubleDouble>()?;
        let abscissae =
            (1..).zip(factors.abscissae()).map(|(i, c)| (format!("c{i}"), c.to_string()));
        Ok(abscissae
            .chain([("d".into(), method.splitting_diagonal::<DoubleDouble>().to_string())])
            .collect())
    })
}

pub fn asymptotic() -> Outcome<Vec<Entry>> {
    let iterations = [
        ("(i) triangular", Iteration::Triangular),
        ("(ii) modified triangular", Iteration::ModifiedTriangular),
        ("(iii) blended", Iteration::Blended),
        ("(iv) splitting", Iteration::Splitting),
    ];
    by_degree(ASYMPTOTIC, |s| {
        let mut cells = Vec::new();
        for (name, iteration) in iterations {
            let factors = Amplification::<f64>::new(iteration, s)?.factors();
            let values = [("maximum", factors.maximum), ("nonstiff", factors.nonstiff)];
            cells.extend(
                values.map(|(kind, value)| (format!("{name}, {kind}"), format!("{value:.5}"))),
            );
        }
        Ok(cells)
    })
}

pub fn averaged() -> Outcome<Vec<Entry>> {
    by_degree(AVERAGED, |s| {
        let mut cells = Vec::new();
        for mu in 1..=3 {
            let factors =
                Amplification::<f64>::new(Iteration::Splitting, s)?.averaged_factors(mu)?;
            let values = [
                ("maximum", factors.maximum),
                ("nonstiff", factors.nonstiff),
                ("stiff", factors.stiff),
            ];
            cells.extend(
                values.map(|(kind, value)| (format!("mu = {mu}, {kind}"), format!("{value:.5}"))),
            );
        }
        Ok(cells)
    })
}
