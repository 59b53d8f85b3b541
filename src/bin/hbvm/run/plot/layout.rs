//! Which quantities a plot shows, chosen from their names.

use std::collections::HashSet;

/// The colours repeat after seven, and a tangle of more paths than this shows nothing.
const MOST_BODIES: usize = 14;
const MOST_CURVES: usize = 6;
/// More coordinates than this, if they are not those of bodies, are taken for a lattice.
const LATTICE: usize = 12;
/// A section is drawn in two of so many coordinates and their momenta.
const SECTION_COORDINATES: usize = 3;

/// The numbers are places in a [`Point`](super::trace::Point), so the first channel has 1.
#[derive(Default)]
pub struct Layout {
    /// The formulas whose values are kept.
    pub channels: Vec<String>,
    /// The curves of the first panel. There are none for a single variable, or for a lattice.
    pub paths: Vec<[usize; 2]>,
    /// Whether they lie in space, and so need one scale on both axes.
    pub is_map: bool,
    pub bodies: usize,
    /// The number of coordinates, if they are drawn against their index.
    pub lattice: Option<usize>,
    pub history: Vec<usize>,
    pub outputs: Vec<usize>,
    /// The coordinates that a section may be drawn in, with their momenta if they have any.
    pub section: Vec<(usize, Option<usize>)>,
}

impl Layout {
    pub fn new(
        variables: &[String],
        is_hamiltonian: bool,
        outputs: &[&str],
        axes: Option<&[&str]>,
    ) -> Self {
        let count = if is_hamiltonian { variables.len() / 2 } else { variables.len() };
        let (coordinates, momenta) = variables.split_at(count);
        let (mut layout, bodies) = (Self::default(), bodies(coordinates));
        let lattice = (bodies.is_empty() && count > LATTICE).then_some(count);
        let paths = match (axes, variables) {
            (Some(&[x, y]), _) => vec![[x, y]],
            _ if !bodies.is_empty() => {
                layout.is_map = is_hamiltonian || bodies.len() > 1;
                layout.bodies = bodies.len();
                bodies.iter().copied().take(MOST_BODIES).collect()
            }
            (_, [x, y, ..]) if lattice.is_none() => vec![[x.as_str(), y]],
            _ => Vec::new(),
        };
        let history: Vec<_> = match count {
            ..=MOST_CURVES => coordinates.iter().map(String::as_str).collect(),
            _ if bodies.len() > 1 => bodies.iter().map(|[x, _]| *x).take(MOST_CURVES).collect(),
            _ => (1..6).step_by(2).map(|sixths| coordinates[count * sixths / 6].as_str()).collect(),
        };
        layout.lattice = lattice;
        layout.paths = paths.iter().map(|path| path.map(|name| layout.place(name))).collect();
        layout.history = history.iter().map(|name| layout.place(name)).collect();
        layout.outputs = outputs.iter().take(MOST_CURVES).map(|name| layout.place(name)).collect();
        for (index, name) in coordinates.iter().enumerate().take(SECTION_COORDINATES) {
            let pair = (layout.place(name), momenta.get(index).map(|name| layout.place(name)));
            layout.section.extend(axes.is_none().then_some(pair));
        }
        layout
    }

    fn place(&mut self, formula: &str) -> usize {
        1 + self.channels.iter().position(|channel| channel == formula).unwrap_or_else(|| {
            self.channels.push(formula.into());
            self.channels.len() - 1
        })
    }

    pub fn name(&self, place: usize) -> &str {
        &self.channels[place - 1]
    }
}

/// Pairs of coordinates that name a point in a plane: `x1` and `y1`, `sun_x` and `sun_y`, or
/// `r[1,0]` and `r[1,1]` in an array with two or three columns.
fn bodies(coordinates: &[String]) -> Vec<[&str; 2]> {
    let known: HashSet<_> = coordinates.iter().map(String::as_str).collect();
    let partner = |name: &str| {
        if let Some(row) = name.strip_suffix(",0]").filter(|row| !row.contains(','))
            && !known.contains(&*format!("{row},3]"))
        {
            return known.get(&*format!("{row},1]")).copied();
        }
        // The velocities of a first-order system come in such pairs too.
        let rest = name.strip_prefix(['v', 'p', 'u', 'd']).map(|rest| rest.trim_start_matches('_'));
        if rest.is_some_and(|rest| known.contains(rest)) {
            return None;
        }
        name.match_indices(['x', 'X']).find_map(|(at, letter)| {
            let other = if letter == "x" { 'y' } else { 'Y' };
            known.get(&*format!("{}{other}{}", &name[..at], &name[at + 1..])).copied()
        })
    };
    coordinates.iter().filter_map(|name| Some([name, partner(name)?])).collect()
}
