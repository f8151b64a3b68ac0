//! The structures that a value holds or leads to.

use loophead_c::Type;

/// Invariants are evaluated as far as `p->next`.
const MOST_POINTERS: u32 = 2;

pub struct Reached {
    pub record: Type,
    /// Each field's name, and the C for it.
    pub fields: Vec<(String, String)>,
    /// Tests for each pointer on the way, in order, that it leads to no whole object.
    pub absences: Vec<String>,
}

/// `value` is C of the type `ty`. Only the fields that `is_followed` accepts lead further.
pub fn within_reach(value: &str, ty: &Type, is_followed: &dyn Fn(&str) -> bool) -> Vec<Reached> {
    let mut walk = Walk {
        is_followed,
        absences: Vec::new(),
        found: Vec::new(),
    };
    walk.value(value, ty);
    walk.found
}

struct Walk<'a> {
    is_followed: &'a dyn Fn(&str) -> bool,
    absences: Vec<String>,
    found: Vec<Reached>,
}

impl Walk<'_> {
    fn value(&mut self, value: &str, ty: &Type) {
        match ty.pointee() {
            Some(_) if self.absences.len() == MOST_POINTERS as usize => {}
            Some(record) => {
                self.absences
                    .push(format!("!lh_is_whole({value}, sizeof *{value})"));
                self.record(&format!("(*{value})"), record);
                self.absences.pop();
            }
            None => self.record(value, ty),
        }
    }

    fn record(&mut self, value: &str, ty: &Type) {
        let record = ty.as_record().filter(|it| !it.is_union);
        let Some(definition) = record.and_then(|it| it.definition()) else {
            return;
        };
        let fields = definition.fields.iter();
        let fields = fields.filter_map(|it| Some((it.name.as_deref()?, &it.ty)));
        let fields = Vec::from_iter(fields.map(|(name, ty)| (name, format!("{value}.{name}"), ty)));
        self.found.push(Reached {
            record: ty.clone(),
            fields: fields
                .iter()
                .map(|it| (it.0.to_owned(), it.1.clone()))
                .collect(),
            absences: self.absences.clone(),
        });
        for (name, field, ty) in &fields {
            if (self.is_followed)(name) {
                self.value(field, ty);
            }
        }
    }
}
