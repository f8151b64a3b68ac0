//! The double description method (Motzkin; Chernikova; Le Verge), which turns a cone's
//! constraints into its generators and, by duality, its generators into its constraints.

use loophead_numbers::Int;

use crate::Space;

pub type Vector = Vec<Int>;

/// Either description of a cone. For generators, `two_way` holds the lines and `one_way` the rays.
/// For constraints, `two_way` holds the equalities `v·x = 0` and `one_way` the inequalities
/// `v·x >= 0`.
#[derive(Default)]
pub struct System {
    pub two_way: Vec<Vector>,
    pub one_way: Vec<Vector>,
}

struct Ray {
    vector: Vector,
    /// The ray's row of the saturation matrix: a bit for each inequality so far that it satisfies
    /// with equality.
    saturated: u128,
}

struct Cone {
    lines: Vec<Vector>,
    rays: Vec<Ray>,
    /// A bit for each inequality that has been added.
    seen: u128,
    /// The dimension of the space in which the equalities hold.
    dimension: usize,
}

fn product(left: &[Int], right: &[Int]) -> Int {
    let terms = left
        .iter()
        .zip(right)
        .filter(|(factor, _)| !factor.is_zero());
    terms.fold(Int::ZERO, |sum, (left, right)| sum + left * right)
}

/// Combines `vector` with `pivot` so that it lies on the current constraint's hyperplane. Each is
/// passed with its scalar product with that constraint, and the pivot's must be positive.
fn cancel((vector, own): (&mut [Int], &Int), (pivot, pivots): (&[Int], &Int)) {
    if own.is_zero() {
        return;
    }
    let mut content = Int::ZERO;
    for (entry, other) in vector.iter_mut().zip(pivot) {
        *entry = &*entry * pivots - other * own;
        if !content.is_one() {
            content = content.gcd(entry);
        }
    }
    if content > Int::ONE {
        vector.iter_mut().for_each(|entry| *entry /= &content);
    }
}

impl Cone {
    /// Removes a line that crosses the constraint's hyperplane, if there is one, and uses it to
    /// project all other generators onto the hyperplane. Returns the half of the line that
    /// satisfies the constraint.
    fn take_crossing_line(&mut self, constraint: &[Int]) -> Option<Vector> {
        let position = self
            .lines
            .iter()
            .rposition(|line| !product(constraint, line).is_zero())?;
        let mut line = self.lines.remove(position);
        let slope = product(constraint, &line);
        if slope.is_negative() {
            line.iter_mut().for_each(|entry| *entry = -&*entry);
        }
        let slope = slope.abs();
        for vector in self
            .lines
            .iter_mut()
            .chain(self.rays.iter_mut().map(|ray| &mut ray.vector))
        {
            let own = product(constraint, vector);
            cancel((vector, &own), (&line, &slope));
        }
        Some(line)
    }

    fn add_inequality(&mut self, constraint: &[Int], bit: u128, most_rays: usize) -> Option<()> {
        if let Some(vector) = self.take_crossing_line(constraint) {
            self.rays.iter_mut().for_each(|ray| ray.saturated |= bit);
            self.rays.push(Ray {
                vector,
                saturated: self.seen,
            });
        } else {
            self.cut(constraint, bit, most_rays)?;
        }
        self.seen |= bit;
        Some(())
    }

    fn cut(&mut self, constraint: &[Int], bit: u128, most_rays: usize) -> Option<()> {
        let products: Vec<Int> = self
            .rays
            .iter()
            .map(|ray| product(constraint, &ray.vector))
            .collect();
        let with_sign = |sign: i32| {
            (0..products.len())
                .filter(|index| products[*index].signum() == sign)
                .collect::<Vec<_>>()
        };
        let (insides, outsides) = (with_sign(1), with_sign(-1));
        let mut crossings = Vec::new();
        for &outside in &outsides {
            for &inside in &insides {
                let common = self.rays[inside].saturated & self.rays[outside].saturated;
                if self.is_edge(common) {
                    let mut vector = self.rays[outside].vector.clone();
                    cancel(
                        (&mut vector, &products[outside]),
                        (&self.rays[inside].vector, &products[inside]),
                    );
                    crossings.push(Ray {
                        vector,
                        saturated: common | bit,
                    });
                }
            }
            if self.rays.len() - outsides.len() + crossings.len() > most_rays {
                return None;
            }
        }
        let mut signs = products.iter().map(Int::signum);
        self.rays.retain_mut(|ray| {
            let sign = signs.next().unwrap_or(0);
            ray.saturated |= if sign == 0 { bit } else { 0 };
            sign >= 0
        });
        self.rays.append(&mut crossings);
        Some(())
    }

    /// The combinatorial adjacency test: two rays are adjacent if no third ray saturates all the
    /// inequalities that they have in `common`.
    fn is_edge(&self, common: u128) -> bool {
        common.count_ones() as usize + self.lines.len() + 2 >= self.dimension
            && self
                .rays
                .iter()
                .filter(|ray| ray.saturated & common == common)
                .nth(2)
                .is_none()
    }
}

impl System {
    /// Converts constraints to generators, or the reverse. Returns `None` if some intermediate cone
    /// has more than `most_rays` rays.
    pub fn dual(&self, dimension: usize, most_rays: usize, space: &Space) -> Option<System> {
        let axis = |axis: usize| {
            (0..dimension)
                .map(|index| Int::from(i32::from(index == axis)))
                .collect()
        };
        let mut cone = Cone {
            lines: (0..dimension).map(axis).collect(),
            rays: Vec::new(),
            seen: 0,
            dimension,
        };
        for equality in &self.two_way {
            cone.take_crossing_line(equality);
        }
        cone.dimension = cone.lines.len();
        for (index, inequality) in self.one_way.iter().enumerate() {
            space.count_steps(1 + (cone.rays.len() + cone.lines.len()) * dimension / 8);
            cone.add_inequality(inequality, 1u128.checked_shl(index as u32)?, most_rays)?;
        }
        Some(System {
            two_way: cone.lines,
            one_way: cone.rays.into_iter().map(|ray| ray.vector).collect(),
        })
    }
}
