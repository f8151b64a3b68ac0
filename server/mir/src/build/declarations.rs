//! Declarations of local variables.

use std::sync::Arc;

use loophead_c::{self as c, Initializer, InitializerPart};
use loophead_ir::Expr;

use super::initial_values::Folder;
use super::{Builder, Home, Operand, records, scan, types};
use crate::body::*;
use crate::constants::Item;
use crate::{AliasClass, Scalar};

/// With more values that are not constants, the content that a list gives is unknown.
const MOST_COMPUTED_VALUES: usize = 1000;

/// The span of `n = 2 * k` in `int n = 2 * k`.
fn with_value(local: &c::Local, initializer: &Initializer) -> c::Span {
    match initializer {
        Initializer::Value(value) => c::Span {
            start: local.span.start.min(value.span.start),
            end: local.span.end.max(value.span.end),
        },
        _ => local.span,
    }
}

impl Builder<'_> {
    pub(super) fn declare(&mut self, id: c::LocalId, initializer: Option<&Initializer>) {
        let local = self.local(id);
        initializer.inspect(|it| self.check_function_pointers(it, &local.ty));
        match self.home(id) {
            Home::Register(register, scalar) => {
                let Some(initializer) = initializer else {
                    return self.emit(Instruction::Uninitialised(register), local.span);
                };
                let operand = self.scalar_initializer(initializer, scalar);
                self.assign(register, scalar, operand, with_value(local, initializer));
                if local.name.is_some() {
                    self.show(&self.operand_in(register), &local.ty, local.span);
                }
            }
            Home::Object(object) => {
                self.mir.objects[object.0 as usize].size = self.size_of(&local.ty);
                match initializer {
                    Some(initializer) if scan::may_access_itself(id, initializer) => {
                        self.initialize_from_itself(object, local, initializer)
                    }
                    _ => self.initialize(object, local, initializer),
                }
                if types::innermost_element(&local.ty).as_record().is_some() {
                    let is_listed = self.ending_locals.contains(&id);
                    self.ending_locals.extend((!is_listed).then_some(id));
                    if !matches!(initializer, None | Some(Initializer::Value(_))) {
                        let whole = Pointer::to(Base::Object(object));
                        self.touch_whole(&whole, &local.ty, Purpose::Written, local.span);
                    }
                }
                if let Some(cleanup) = &local.cleanup {
                    let function = self.function_symbol(cleanup);
                    self.mir.uses.addressed.insert(function);
                    self.doubt_cleanup(cleanup, local.span);
                    self.escape_object(object);
                    self.jumps.cleanups += 1;
                }
            }
        }
    }

    /// Makes the variables whose declarations a jump skips uninitialised: `goto l; int x = 1; l:`.
    /// Otherwise `x` would keep its value from an earlier iteration, perhaps of a loop in a caller
    /// that inlines this function. The block `from` ends in the jump, which goes from the token
    /// `start` to one of the sorted tokens `ends`.
    pub(super) fn skip_declarations(&mut self, from: BlockId, start: u32, ends: &[u32]) {
        let (body, current) = (self.body, std::mem::replace(&mut self.current, from));
        for (id, local) in (0..).map(c::LocalId).zip(&body.locals) {
            let scope = local.scope.start..local.scope.end;
            let first_end = || ends.get(ends.partition_point(|end| *end < scope.start));
            if scope.contains(&start) || !first_end().is_some_and(|end| scope.contains(end)) {
                continue;
            }
            self.spoil(&local.ty);
            let site = self.site(local.span);
            match self.home(id) {
                // Using a pointer that was never initialised is undefined, so its old value may
                // stay.
                Home::Register(_, scalar) if scalar.is_pointer() => {}
                Home::Register(register, _) => {
                    self.emit_at(Instruction::Uninitialised(register), site)
                }
                Home::Object(object) => self.overwrite(object, &local.ty, None, site),
            }
        }
        self.current = current;
    }

    /// For a jump from the token `start` whose target is not known, such as `goto *p`.
    pub(super) fn may_skip_any_declaration(&mut self, start: u32) {
        for local in &self.body.locals {
            if !(local.scope.start..local.scope.end).contains(&start) {
                self.spoil(&local.ty);
            }
        }
    }

    fn scalar_initializer(&mut self, initializer: &Initializer, scalar: Scalar) -> Operand {
        match initializer {
            Initializer::Value(value) => self.full_value(value),
            Initializer::Parts(parts) => {
                let zero = match scalar.is_pointer() {
                    true => Operand::Pointer(Pointer::to(Base::Null)),
                    false => Operand::Number(Expr::ZERO),
                };
                parts.iter().fold(zero, |_, it| self.full_value(&it.value))
            }
            Initializer::Unknown(values) => {
                self.lose_values(values);
                Operand::Opaque
            }
        }
    }

    fn lose_values<'e>(&mut self, values: impl IntoIterator<Item = &'e c::Expr>) {
        let values = Vec::from_iter(values);
        self.initial_values(&values, false, |this, _, operand| this.escape(operand));
    }

    /// Evaluates the values of a list, and gives each to `take` with its index.
    ///
    /// Compilers evaluate in the order of the subobjects, and drop a value that is overridden. So
    /// side effects such as those in `{ i++, i++ }` are tracked only if the list `is_in_order`.
    fn initial_values(
        &mut self,
        values: &[&c::Expr],
        is_in_order: bool,
        mut take: impl FnMut(&mut Self, usize, Operand),
    ) {
        let mut build = |this: &mut Self, index: usize| {
            if values[index].ty.as_array().is_none() {
                let operand = this.full_value(values[index]);
                take(this, index, operand);
            }
        };
        let assigned: Vec<_> = values.iter().map(|value| scan::assigned(value)).collect();
        if values.len() == 1 || (is_in_order && assigned.iter().any(|it| !it.is_empty())) {
            return (0..values.len()).for_each(|index| build(self, index));
        }
        for (lvalues, value) in assigned.iter().zip(values) {
            self.forget_assigned(lvalues, value.span);
        }
        let outer = std::mem::replace(&mut self.has_calls, true);
        self.unordered(values, |this, index| {
            build(this, index);
            this.forget_assigned(&assigned[index], values[index].span);
        });
        self.has_calls = outer;
    }

    fn initialize(
        &mut self,
        object: ObjectId,
        local: &c::Local,
        initializer: Option<&Initializer>,
    ) {
        let (ty, site) = (&local.ty, self.site(local.span));
        match initializer {
            Some(Initializer::Parts(parts)) => self.initialize_parts(object, local, parts),
            Some(Initializer::Value(value)) => {
                let operand = self.full_value(value);
                self.emit_at(Instruction::Declare(object, None), site);
                let place = self.whole_object(object, ty);
                self.store_at(place, self.types.scalar(ty), ty, operand, local.span);
            }
            Some(Initializer::Unknown(values)) => {
                self.lose_values(values);
                self.declare_unknown(object, local);
            }
            None => {
                self.emit_at(Instruction::Declare(object, None), site);
                self.leave_fields_uninitialised(&Pointer::to(Base::Object(object)), ty, local.span);
            }
        }
    }

    fn declare_unknown(&mut self, object: ObjectId, local: &c::Local) {
        self.spoil(&local.ty);
        self.declare_filled(object, &local.ty, None, local.span);
    }

    /// For an initialiser that may access its own object, such as `struct s x = { 1, x.a };`.
    /// Compilers differ in when they store a list's values and zeros, so the content is unknown.
    fn initialize_from_itself(
        &mut self,
        object: ObjectId,
        local: &c::Local,
        initializer: &Initializer,
    ) {
        self.declare_unknown(object, local);
        if let Initializer::Parts(parts) = initializer {
            let runs = parts.chunk_by(|a, b| Arc::ptr_eq(&a.value, &b.value));
            self.lose_values(runs.map(|run| &*run[0].value));
            self.declare_filled(object, &local.ty, None, local.span);
        } else {
            self.initialize(object, local, Some(initializer));
        }
        self.escape_object(object);
    }

    /// Strings and the leading constant parts become the object's content; the others are stored
    /// one by one.
    fn initialize_parts(&mut self, object: ObjectId, local: &c::Local, parts: &[InitializerPart]) {
        let mut folder = Folder::new(self.unit, self.unit_id);
        let is_text = |part: &InitializerPart| part.ty.as_array().is_some();
        let is_constant = |part: &&InitializerPart| match folder.item(&part.value) {
            Some(Item::Number(0)) => part.bit_field.is_none(),
            Some(Item::Number(_)) => {
                part.bit_field.is_none() && !part.field.as_deref().is_some_and(records::is_private)
            }
            Some(Item::Text(..)) => true,
            _ => is_text(part),
        };
        // A store forgets the content, so in `{"abc", n}` the pointer is stored too.
        let has_stores = local.ty.as_record().is_some() && !parts.iter().all(|it| is_constant(&it));
        let stays =
            |part: &&InitializerPart| is_constant(part) && !(has_stores && part.ty.is_pointer());
        let (leading, rest) = parts.split_at(parts.iter().take_while(stays).count());
        // A later string joins the constant content too, if it overlaps no computed part before it.
        let mut end = 0;
        let (strings, computed): (Vec<_>, Vec<_>) = rest.iter().partition(|part| {
            let is_string = is_text(part) && matches!(part.value.kind, c::ExprKind::String(_));
            if is_string && part.offset >= end {
                return true;
            }
            let size = part.ty.size().unwrap_or(u64::MAX);
            end = end.max(part.offset.saturating_add(size));
            false
        });
        let mut constant = leading.iter().chain(strings);
        let is_complete = constant.all(|part| folder.add_part(part).is_some());
        let content = folder.into_content().filter(|_| is_complete);

        let fields = computed.iter().filter_map(|part| part.field.as_deref());
        let private = fields.filter(|field| records::is_private(field));
        let written = &mut self.mir.uses.private_records;
        written.extend(private.map(|field| field.owner.key));

        let runs: Vec<&[&InitializerPart]> = computed
            .chunk_by(|a, b| Arc::ptr_eq(&a.value, &b.value))
            .collect();
        let values: Vec<&c::Expr> = runs.iter().map(|run| &*run[0].value).collect();
        let mut operands = vec![Operand::Opaque; runs.len()];
        let position =
            |part: &InitializerPart| (part.offset, part.bit_field.map(|bits| bits.shift));
        let is_in_order = computed.is_sorted_by(|a, b| position(a) < position(b));
        let is_followed = values.len() <= MOST_COMPUTED_VALUES;
        self.initial_values(&values, is_in_order, |this, index, operand| {
            match values.len() {
                1 => operands[index] = operand,
                _ if is_followed => operands[index] = this.pin(operand, values[index]),
                _ => this.escape(operand),
            }
        });
        if !is_followed {
            return self.declare_unknown(object, local);
        }
        if content.is_some() {
            self.emit(Instruction::Declare(object, content), local.span);
        } else {
            self.declare_filled(object, &local.ty, None, local.span);
        }
        for (run, operand) in runs.into_iter().zip(operands) {
            run.iter()
                .for_each(|part| self.store_part((object, &local.ty), part, operand.clone()));
        }
    }

    fn store_part(
        &mut self,
        (object, ty): (ObjectId, &c::Type),
        part: &InitializerPart,
        operand: Operand,
    ) {
        let scalar = self.types.stored_scalar(&part.ty, part.bit_field);
        let class = match (&part.field, scalar) {
            (Some(field), Some(_)) if !field.owner.is_union => {
                types::class(&part.ty, types::member(field))
            }
            (None, Some(_)) => types::class(&part.ty, None),
            _ => AliasClass::ANY,
        };
        let pointer = Pointer::to(Base::Object(object)).plus(Expr::Const(part.offset.into()));
        let place = Place {
            is_volatile: types::is_volatile(&part.ty),
            is_counted: part.ty.is_pointer() && self.has_counted_pointer_at(ty, part.offset.into()),
            ..Place::unnamed(pointer, class)
        };
        self.store_at(Box::new(place), scalar, &part.ty, operand, part.value.span);
    }
}
