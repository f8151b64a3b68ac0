//! Models of the C library. To add a function, add a row to [`table`].

mod formats;
mod memory;
mod numbers;
mod printing;
mod scanning;
mod strings;
mod table;

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use loophead_ir::{Cond, Expr, Range, Unknown};

use crate::memory::{Access, Fill, Held, Invocation, Lowering, Resolved};
use crate::{AliasClass, Destination, Effects, Operation, Scalar, Write};

/// What a function does with one of its arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Takes {
    /// An integer.
    Number,
    /// Anything that it neither writes through nor keeps: a float, a `FILE *`.
    Other,
    /// A pointer that the function's own code deals with.
    Pointer,
    /// A string, which it reads to its end.
    String,
    /// A pointer to as many bytes as the argument at this position says, which it reads.
    Bytes(usize),
    /// A pointer to one object, which it fills if the pointer is not null.
    Out,
}

#[derive(Clone, Copy)]
enum Gives {
    Anything,
    Within(i128, i128),
    /// Outside input. The bounds are cut to the result's type.
    Input(i128, i128),
    /// Zero for a NUL, and anything otherwise.
    Class,
    /// A string that the library owns, or null.
    String,
    /// It does not return.
    Never,
    /// Code decides. It writes nothing.
    Reader(Behaviour),
    /// Code decides. It may write through its pointers.
    Writer(Behaviour),
    /// Code decides. Other threads or the program's own functions may run.
    Anywhere(Behaviour),
}

type Behaviour = fn(&mut Context) -> Option<Held>;

pub(crate) struct Model {
    /// Separated by spaces. Each may also be called with `__builtin_` before it.
    names: &'static str,
    takes: &'static [Takes],
    gives: Gives,
}

fn find(name: &str) -> Option<&'static Model> {
    static MODELS: LazyLock<HashMap<&str, &Model>> = LazyLock::new(|| {
        table::MODELS
            .iter()
            .flat_map(|model| {
                model
                    .names
                    .split_whitespace()
                    .map(move |name| (name, model))
            })
            .collect()
    });
    let plain = || MODELS.get(name.strip_prefix("__builtin_")?);
    MODELS.get(name).or_else(plain).copied()
}

/// The model of a function, if the call's arguments are of the kinds that it expects.
pub(crate) fn model(name: &str, invocation: &Invocation) -> Option<&'static Model> {
    let model = find(name)?;
    let fits = |(takes, argument): (&Takes, &crate::flow::Argument)| match (
        takes,
        argument.value.as_ref().map(|it| it.1),
    ) {
        (Takes::Other, _) => true,
        (Takes::Number, scalar) => scalar.is_some_and(Scalar::is_integer),
        (_, scalar) => scalar.is_some_and(Scalar::is_pointer),
    };
    (invocation.arguments.len() >= model.takes.len()
        && model.takes.iter().zip(invocation.arguments).all(fits))
    .then_some(model)
}

/// What a modelled function may change, whatever its arguments.
pub(crate) fn effects(name: &str) -> Option<Effects> {
    let model = find(name).filter(|model| !matches!(model.gives, Gives::Anywhere(_)))?;
    let writes = matches!(model.gives, Gives::Writer(_)) || model.takes.contains(&Takes::Out);
    let write = Write {
        to: Destination::Parameter(0),
        bytes: None,
        class: AliasClass::ANY,
    };
    Some(Effects {
        writes: writes.then_some(write).into_iter().collect(),
        ..Effects::default()
    })
}

pub(crate) fn opens_memory_stream(name: &str) -> bool {
    matches!(
        name,
        "fmemopen" | "open_memstream" | "open_wmemstream" | "fopencookie" | "funopen"
    )
}

impl Model {
    /// Whether the call has a pointer argument that the model says nothing of.
    pub fn may_take_a_stream(&self, call: &Invocation) -> bool {
        let takes = self.takes.iter().chain(std::iter::repeat(&Takes::Other));
        takes
            .zip(&call.values)
            .any(|it| matches!(it, (Takes::Other, Some(Held::Pointer(_)))))
    }

    pub fn returns(&self) -> bool {
        !matches!(self.gives, Gives::Never)
    }

    pub fn rejects_nul(&self) -> bool {
        matches!(self.gives, Gives::Class)
    }

    /// Makes the call's checks and effects, and gives its result if something is known of it.
    pub fn apply(
        &self,
        lowering: &mut Lowering,
        name: &Arc<str>,
        call: &Invocation,
    ) -> Option<Held> {
        let mut context = Context {
            lowering,
            name,
            call,
            values: call.values.clone(),
            checks: 0,
        };
        for (index, takes) in self.takes.iter().enumerate() {
            match *takes {
                Takes::String => drop(context.string(index)),
                Takes::Bytes(count) => context.reads(index, context.number(count)),
                Takes::Out => context.fills_object(index),
                Takes::Number | Takes::Other | Takes::Pointer => {}
            }
        }
        match self.gives {
            Gives::Anything | Gives::Class => None,
            Gives::Within(least, greatest) => {
                context.result_between(least.into(), greatest.into(), Unknown::Call)
            }
            Gives::Input(least, greatest) => {
                context.result_between(least.into(), greatest.into(), Unknown::Input)
            }
            Gives::String => {
                let string = context.lowering.library_pointer(call)?;
                let length = context.any_size(Unknown::Call);
                context.lowering.set_string(&string, length);
                Some(Held::Pointer(string))
            }
            // Functions registered with `atexit` may run.
            Gives::Never => context.runs_unseen_code(),
            Gives::Reader(behaviour) | Gives::Writer(behaviour) | Gives::Anywhere(behaviour) => {
                behaviour(&mut context)
            }
        }
    }
}

/// A call being modelled.
struct Context<'a, 'b> {
    lowering: &'a mut Lowering<'b>,
    name: &'a Arc<str>,
    call: &'a Invocation<'a>,
    /// The arguments' values, which a model may keep across its own writes.
    values: Vec<Option<Held>>,
    checks: u32,
}

impl Context<'_, '_> {
    /// An integer argument. With no prototype it may be an `int` where a size is meant, and is taken as it is.
    fn number(&self, index: usize) -> Expr {
        self.values[index]
            .clone()
            .and_then(Held::into_number)
            .unwrap_or(Expr::ZERO)
    }

    fn pointer(&self, index: usize) -> Resolved {
        self.values[index]
            .as_ref()
            .and_then(Held::as_pointer)
            .cloned()
            .unwrap_or_else(Resolved::null)
    }

    /// For a function that returns its destination.
    fn first_argument(&mut self) -> Option<Held> {
        Some(Held::Pointer(self.lowering.kept_pointer(self.pointer(0))))
    }

    fn any_size(&mut self, why: Unknown) -> Expr {
        self.lowering.arbitrary(self.lowering.machine.sizes(), why)
    }

    /// Keeps a value across the call's own writes.
    fn kept(&mut self, value: Expr) -> Expr {
        self.lowering.kept(value)
    }

    fn result_range(&self) -> Option<Range> {
        self.call
            .result
            .filter(|result| result.1.is_integer())
            .map(|result| result.1.range())
    }

    /// The result, converted to the type that the caller takes it as.
    fn integer(&self, value: Expr) -> Option<Held> {
        Some(Held::Number(Expr::wrap(self.result_range()?, value)))
    }

    /// A size as the result. It cannot wrap, unless the function is not declared.
    fn size(&self, value: Expr) -> Option<Held> {
        let fits = self.result_range()?.includes(self.lowering.machine.sizes());
        if fits {
            Some(Held::Number(value))
        } else {
            self.integer(value)
        }
    }

    fn result_between(&mut self, least: Expr, greatest: Expr, why: Unknown) -> Option<Held> {
        let range = self.result_range()?;
        // Declared with another sign than the library's, the result could be anything.
        if range.min == 0
            && least
                .as_const()
                .is_some_and(|least| (-0xffff..0).contains(&least))
        {
            return None;
        }
        let result = self.lowering.arbitrary(range, why);
        let at_least = (least.as_const().is_none_or(|least| least > range.min))
            .then(|| Cond::at_most(least, result.clone()));
        let at_most = (greatest.as_const().is_none_or(|most| most < range.max))
            .then(|| Cond::at_most(result.clone(), greatest));
        let holds = Cond::all(at_least.into_iter().chain(at_most));
        if why == Unknown::Input {
            self.lowering.promise(holds)
        } else {
            self.lowering.know(holds)
        }
        Some(Held::Number(result))
    }

    fn check(
        &mut self,
        index: usize,
        pointer: &Resolved,
        bytes: Expr,
        operation: Operation,
        is_exact: bool,
    ) {
        // A size in bytes is reported in elements only if those are bytes too.
        let element_size = self.call.arguments[index]
            .element_size
            .filter(|size| *size == 1);
        self.lowering.check_access(Access {
            pointer,
            bytes,
            operation,
            element_size,
            is_exact,
            part: self.checks,
        });
        self.checks += 1;
    }

    fn transfer(&self, index: usize, writes: bool) -> Operation {
        Operation::Call {
            function: self.name.clone(),
            argument: self.call.arguments[index].site,
            writes,
        }
    }

    fn reads(&mut self, index: usize, bytes: Expr) {
        self.check(
            index,
            &self.pointer(index),
            bytes,
            self.transfer(index, false),
            true,
        );
    }

    fn writes(&mut self, index: usize, bytes: Expr, fill: Fill) {
        let pointer = self.pointer(index);
        self.check(
            index,
            &pointer,
            bytes.clone(),
            self.transfer(index, true),
            true,
        );
        self.lowering.fill(&pointer, bytes, fill);
    }

    /// Writes as much of a string of `length` characters as fits in `room` with its NUL.
    fn writes_truncated(&mut self, index: usize, length: Expr, room: Expr, fill: Fill) {
        self.has_room(index, room.clone());
        let pointer = self.pointer(index);
        let fill = match fill {
            Fill::String if room.as_const().is_none() => {
                Fill::FirstNul(Expr::min(length.clone(), room.clone() - 1))
            }
            other => other,
        };
        if !pointer.is_null() && room != Expr::ZERO {
            self.lowering
                .fill(&pointer, Expr::min(length + 1, room), fill);
        }
    }

    /// The caller says that there is this much room, though the function may not need it all.
    fn has_room(&mut self, index: usize, bytes: Expr) {
        if !self.pointer(index).is_null() {
            self.check(
                index,
                &self.pointer(index),
                bytes,
                self.transfer(index, true),
                false,
            );
        }
    }

    /// Checks that an argument is a string, and gives its length.
    fn string(&mut self, index: usize) -> Expr {
        self.string_up_to(index, None)
    }

    /// The same for a function that reads no more than `limit` characters.
    fn string_up_to(&mut self, index: usize, limit: Option<Expr>) -> Expr {
        self.scan_string(index, limit, true)
    }

    /// The same for a function that may stop before the end.
    fn scans_at_most(&mut self, index: usize, limit: Option<Expr>) -> Expr {
        self.scan_string(index, limit, false)
    }

    fn scan_string(&mut self, index: usize, limit: Option<Expr>, is_exact: bool) -> Expr {
        let pointer = self.pointer(index);
        let length = self.lowering.string_length(&pointer);
        let capped = |value: Expr| {
            limit
                .clone()
                .map_or(value.clone(), |limit| Expr::min(value, limit))
        };
        if !self.lowering.is_literal(&pointer) && !pointer.is_null() {
            let operation = Operation::Scan {
                function: self.name.clone(),
                argument: self.call.arguments[index].site,
            };
            self.check(
                index,
                &pointer,
                capped(length.clone() + 1),
                operation,
                is_exact,
            );
        }
        capped(length)
    }

    fn fills_object(&mut self, index: usize) {
        let pointer = self.pointer(index);
        if !pointer.is_null() {
            let size = self.call.arguments[index]
                .element_size
                .map_or_else(|| self.any_size(Unknown::Opaque), Expr::Const);
            self.lowering.fill(&pointer, size, Fill::Unknown);
        }
    }

    fn runs_unseen_code(&mut self) -> Option<Held> {
        self.lowering.run_unseen_code(&self.values);
        None
    }
}
