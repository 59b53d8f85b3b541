//! What the plots show.

use crate::*;

/// The lines of an SVG file that have more points than an axis or a tick.
fn curves(svg: &str) -> Vec<Vec<[f64; 2]>> {
    let point = |text: &str| {
        let (x, y) = text.split_once(',').unwrap();
        [x, y].map(|value| value.parse().unwrap())
    };
    let lists = svg.lines().filter(|line| line.starts_with("<polyline"));
    let lists =
        lists.map(|line| line.split("points=\"").nth(1).unwrap().split('"').next().unwrap());
    let curves = lists.map(|list| list.split_whitespace().map(point).collect::<Vec<_>>());
    curves.filter(|curve| curve.len() > 2).collect()
}

fn extent(curve: &[[f64; 2]], axis: usize) -> f64 {
    let values = || curve.iter().map(|point| point[axis]);
    values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
}

#[test]
fn an_orbit_is_a_smooth_line_of_its_true_shape() {
    let folder = Folder::new();
    for end in ["2*pi", "2000*pi"] {
        folder.run(0, &format!("run kepler --t-end {end} --plot k.svg"));
        let ellipse = &curves(&folder.read("k.svg"))[0];
        // Its axes are as 1 to √(1 − 0.6²).
        assert_near(&[extent(ellipse, 1) / extent(ellipse, 0)], &[0.8], 0.005);
        let longest = ellipse.windows(2).map(|chord| extent(chord, 0).hypot(extent(chord, 1)));
        assert!(longest.fold(0.0, f64::max) < 0.1 * extent(ellipse, 0));
    }
}

#[test]
fn every_planet_has_its_orbit() {
    let folder = Folder::new();
    folder.run(0, "run outer-solar-system --t-end 1e5 --plot s.svg");
    let widths: Vec<_> =
        curves(&folder.read("s.svg")).iter().map(|curve| extent(curve, 0)).collect();
    // The semi-major axes of Uranus and Neptune are 19.2 and 30.1.
    assert_near(&[widths[3] / widths[4]], &[19.2 / 30.1], 0.02);
}

#[test]
fn axes_may_be_outputs() {
    let folder = Folder::new();
    folder.write("ball.toml", BALL);
    folder.run(0, "run ball.toml --plot b.svg --axes speed,rebound");
    // One is half the other, so the curve is a diagonal.
    let line = &curves(&folder.read("b.svg"))[0];
    let slope = extent(line, 1) / extent(line, 0);
    assert!(line.iter().all(|[x, y]| (y - line[0][1] + slope * (x - line[0][0])).abs() < 3.0));
    for axes in ["speed", "speed,height"] {
        assert!(
            folder
                .run(2, &format!("run ball.toml --plot c.svg --axes {axes}"))
                .1
                .contains("--axes")
        );
    }
    assert!(!folder.path("c.svg").exists());
}

#[test]
fn an_ensemble_without_an_energy_shows_its_spread() {
    let folder = Folder::new();
    folder.write("g.toml", "variables = ['y']\nequations = { y = 'y' }\ninitial = { y = 1 }");
    folder.run(0, "ensemble g.toml --t-end 9 --members 8 --perturb 1e-6 --out e.csv --plot e.svg");
    // It grows exponentially, which is a straight line up on a logarithmic axis.
    let svg = folder.read("e.svg");
    let rises: Vec<_> = curves(&svg)[0].windows(2).map(|pair| pair[0][1] - pair[1][1]).collect();
    assert!(rises[0] > 10.0 && svg.matches("<circle").count() == 10 + 8);
    assert_near(&rises, &[rises[0]; 9], 1.0);
}

#[test]
fn a_png_is_written_where_the_ending_asks_for_it() {
    let folder = Folder::new();
    folder.run(0, "run kepler --t-end 7 --plot k.PNG");
    let picture = resvg::tiny_skia::Pixmap::load_png(folder.path("k.PNG")).unwrap();
    let rows = || picture.pixels().chunks(picture.width() as usize);
    let is_curve =
        |pixel: &&resvg::tiny_skia::PremultipliedColorU8| pixel.red() < 50 && pixel.blue() > 150;
    assert!(picture.pixels().iter().filter(is_curve).count() > 2000);
    // Nothing but the title lies this high.
    assert!(rows().take(70).flatten().filter(|pixel| pixel.blue() < 50).count() > 200);
    assert!(folder.run(0, "run kepler --t-end 7 --plot k.pdf").1.contains("holds SVG"));
}
