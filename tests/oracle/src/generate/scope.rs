//! What the program being written can name.

use super::Generator;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    /// A local whose address is never taken, so that nothing else can change it.
    Register,
    /// A bit-field, a member of a union, or a value that is not an lvalue.
    Unaddressable,
    Addressable,
    /// With the length of each dimension. Only a whole object decays: one that runs from a field
    /// into the next would go unnoticed in the instrumented program.
    Array {
        lengths: Vec<String>,
        decays: bool,
    },
    /// Points into an array, and may move.
    Cursor,
    /// Points at one scalar.
    Reference,
    Record,
    RecordPointer,
}

#[derive(Clone, Debug)]
pub(super) struct Item {
    /// Such as `x1`, `s2.m3` or `*r4`.
    pub text: String,
    /// Of the scalar, or the elements, or what is pointed at.
    pub ty: String,
    pub kind: Kind,
    pub is_writable: bool,
    /// It outlives every function, so a global pointer may point at it.
    pub is_global: bool,
}

impl Item {
    pub fn new(text: &str, ty: &str, kind: Kind) -> Item {
        Item {
            text: text.to_owned(),
            ty: ty.to_owned(),
            kind,
            is_writable: true,
            is_global: false,
        }
    }

    pub fn array(text: &str, ty: &str, length: &str) -> Item {
        let lengths = vec![length.to_owned()];
        let decays = true;
        Item::new(text, ty, Kind::Array { lengths, decays })
    }

    pub fn read_only(mut self) -> Item {
        self.is_writable = false;
        self
    }

    pub fn is_scalar(&self) -> bool {
        matches!(
            self.kind,
            Kind::Register | Kind::Unaddressable | Kind::Addressable
        )
    }

    pub fn is_float(&self) -> bool {
        matches!(&*self.ty, "float" | "double")
    }

    pub fn is_integer(&self) -> bool {
        self.is_scalar() && !self.is_float()
    }

    pub fn lengths(&self) -> &[String] {
        match &self.kind {
            Kind::Array { lengths, .. } => lengths,
            _ => &[],
        }
    }

    /// An array of one dimension that a pointer may walk over.
    pub fn is_buffer(&self) -> bool {
        matches!(&self.kind, Kind::Array { lengths, decays: true } if lengths.len() == 1)
    }
}

impl Generator {
    /// Prefers what was declared last, so that statements bear on each other.
    pub(super) fn find(&mut self, suits: impl Fn(&Item) -> bool) -> Option<Item> {
        let is_free = |item: &&Item| !self.reserved.contains(&item.text);
        let items = self.scope.iter().filter(is_free);
        let items: Vec<&Item> = items.filter(|item| suits(item)).collect();
        let last = items.len().checked_sub(1)?;
        let index = self.random.usize(..=last).max(self.random.usize(..=last));
        Some(items[index].clone())
    }

    pub(super) fn readable(&mut self) -> String {
        let found = self.find(Item::is_integer);
        found.map_or_else(|| self.constant(), |item| item.text)
    }

    /// There always is one: the file declares it.
    pub(super) fn writable(&mut self) -> String {
        let found = self.find(|item| item.is_integer() && item.is_writable);
        found.map(|item| item.text).unwrap_or_default()
    }

    /// Runs `write` with a variable that it may change in mid-expression.
    pub(super) fn with_reserved<T>(
        &mut self,
        write: impl FnOnce(&mut Self, &str) -> T,
    ) -> Option<T> {
        let is_plain = |it: &Item| it.kind == Kind::Register && it.is_integer() && it.is_writable;
        let name = self.find(is_plain)?.text;
        self.reserved.push(name.clone());
        let result = write(self, &name);
        self.reserved.pop();
        Some(result)
    }

    pub(super) fn declare(&mut self, mut item: Item) {
        item.is_global = self.indentation == 0;
        let prefix = match item.kind {
            Kind::Record => format!("{}.", item.text),
            Kind::RecordPointer => format!("{}->", item.text),
            _ => String::new(),
        };
        let record = self.records.iter().find(|record| record.0 == item.ty);
        let members = record
            .filter(|_| !prefix.is_empty())
            .map(|record| record.1.clone());
        for member in members.into_iter().flatten() {
            self.scope.push(Item {
                text: format!("{prefix}{}", member.text),
                is_global: item.is_global && item.kind == Kind::Record,
                ..member
            });
        }
        if item.kind == Kind::Reference {
            let target = format!("(*{})", item.text);
            self.scope
                .push(Item::new(&target, &item.ty, Kind::Addressable));
        }
        self.scope.push(item);
    }
}
