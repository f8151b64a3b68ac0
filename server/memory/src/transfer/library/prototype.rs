//! The declarations in the library's headers: prototypes, and the types that they mention.

use loophead_mir::{Argument, Declarer, Machine, Scalar};

/// Types whose values the library hands out or runs. The caller provides no memory through them.
const HANDLES: &str = "handle callback va_list FILE DIR locale_t iconv_t pthread_t thrd_t timer_t";
const FLOATS: [&str; 3] = ["float", "double", "long double"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Type {
    /// `unsigned long`, `struct stat`.
    pub base: &'static str,
    pub stars: u8,
    pub points_to_const: bool,
}

#[derive(Debug)]
pub(super) struct Declaration {
    pub ty: Type,
    /// Empty if it has none.
    pub name: &'static str,
}

#[derive(Debug)]
pub(super) struct Prototype {
    pub result: Type,
    pub parameters: Vec<Declaration>,
    pub is_variadic: bool,
}

impl Type {
    pub fn named(base: &'static str) -> Type {
        Type {
            base,
            stars: 0,
            points_to_const: false,
        }
    }

    pub fn pointer_to(base: &'static str) -> Type {
        Type {
            stars: 1,
            ..Type::named(base)
        }
    }

    pub fn pointee(self) -> Option<Type> {
        Some(Type {
            stars: self.stars.checked_sub(1)?,
            ..self
        })
    }

    pub fn is_handle(self) -> bool {
        let stars = u8::from(matches!(self.base, "FILE" | "DIR"));
        self.stars == stars && HANDLES.split(' ').any(|it| it == self.base)
    }

    pub fn can_be_closed(self) -> bool {
        self.is_handle() && matches!(self.base, "FILE" | "DIR" | "locale_t" | "iconv_t")
    }

    /// `None` where that differs among C libraries, or does not matter.
    pub fn is_pointer(self) -> Option<bool> {
        (!self.is_handle() && self != Type::named("void")).then_some(self.stars > 0)
    }

    pub fn is_buffer(self) -> bool {
        self.is_pointer() == Some(true)
    }

    pub fn is_pointer_to(self, base: &str) -> bool {
        self.stars == 1 && self.base == base
    }

    /// `None` unless the target alone settles it.
    pub fn scalar(self, machine: Machine) -> Option<Scalar> {
        let pointer_bits = u32::from(machine.pointer_bytes) * 8;
        let (signed, bits) = match self.base {
            _ if self.stars > 0 => return Some(machine.pointer()),
            "wchar_t" => return Some(machine.wchar),
            "char" | "unsigned char" => (false, 8),
            "short" => (true, 16),
            "unsigned short" => (false, 16),
            "int" => (true, machine.int_bits),
            "unsigned" | "socklen_t" => (false, machine.int_bits),
            "long" => (true, machine.long_bits),
            "unsigned long" => (false, machine.long_bits),
            "long long" => (true, 64),
            "unsigned long long" => (false, 64),
            "size_t" => (false, pointer_bits),
            "ssize_t" => (true, pointer_bits),
            _ => return None,
        };
        Some(Scalar::Integer {
            signed,
            bits: bits as u8,
            shift: 0,
        })
    }

    /// `None` unless the target alone settles it. GNU C counts 1 for `void`.
    pub fn size(self, machine: Machine) -> Option<i128> {
        self.scalar(machine).map(Scalar::bytes).or(match self.base {
            "void" => Some(1),
            "float" => Some(4),
            "double" => Some((machine.double_bits / 8).into()),
            "long double" => Some(machine.long_double_bytes.into()),
            _ => None,
        })
    }

    fn accepts(self, argument: &Argument, declarer: Declarer) -> bool {
        let scalar = argument.value.as_ref().map(|value| value.1);
        let is_pointer = scalar.is_some_and(Scalar::is_pointer);
        let is_text = self.is_pointer_to("char") && declarer != Declarer::Library;
        match self.is_pointer() {
            None => true,
            Some(true) if argument.is_null() => true,
            Some(true) if is_text => is_pointer && argument.expected_size.is_none_or(|it| it == 1),
            Some(true) => is_pointer,
            Some(false) if FLOATS.contains(&self.base) || self.base == "value" => !is_pointer,
            Some(false) => scalar.is_some_and(Scalar::is_integer),
        }
    }
}

impl Declaration {
    /// Reads `const char *name`, `size_t` or `char *const *list`.
    pub fn parse(text: &'static str) -> Declaration {
        const TYPE_ENDS: [&str; 5] = ["char", "short", "int", "long", "double"];
        let text = text.trim();
        let unqualified = text.strip_prefix("const ").unwrap_or(text);
        let (base, name) = match (unqualified.find('*'), unqualified.rfind(['*', ' '])) {
            (Some(first), Some(last)) => (&unqualified[..first], &unqualified[last + 1..]),
            (None, Some(space)) if !TYPE_ENDS.contains(&&unqualified[space + 1..]) => {
                (&unqualified[..space], &unqualified[space + 1..])
            }
            _ => (unqualified, ""),
        };
        let stars = text.matches('*').count() as u8;
        let points_to_const = match stars {
            0 | 1 => text != unqualified,
            _ => text.contains("*const *"),
        };
        let ty = Type {
            base: base.trim(),
            stars,
            points_to_const,
        };
        Declaration { ty, name }
    }
}

impl Prototype {
    /// `declarator` is one of those in `line`, up to its closing parenthesis. They all have the
    /// first one's result.
    pub fn parse(line: &'static str, declarator: &'static str) -> Prototype {
        let head = line.split('(').next().unwrap_or(line);
        let list = declarator.split('(').nth(1).unwrap_or("");
        let parameters = list.split(", ").filter(|it| !matches!(*it, "void" | "..."));
        Prototype {
            result: Declaration::parse(head).ty,
            parameters: parameters.map(Declaration::parse).collect(),
            is_variadic: list.ends_with("..."),
        }
    }

    /// Without a `...`, further arguments may be anything but pointers, as `open`'s mode is.
    pub fn accepts(&self, arguments: &[Argument], declarer: Declarer) -> bool {
        let Some((named, further)) = arguments.split_at_checked(self.parameters.len()) else {
            return false;
        };
        let is_plain = |it: &Argument| Type::named("value").accepts(it, declarer);
        self.parameters
            .iter()
            .zip(named)
            .all(|it| it.0.ty.accepts(it.1, declarer))
            && (self.is_variadic || further.iter().all(is_plain))
    }

    /// Whether it has pointers where a header's declaration has them.
    pub fn fits(&self, declared: &loophead_c::FunctionType) -> bool {
        let agree = |ours: Type, theirs: &loophead_c::Type| {
            // The socket functions take a union of pointers.
            let is_pointer =
                theirs.is_pointer() || theirs.as_record().is_some_and(|it| it.is_union);
            let is_indirect = theirs.pointee().is_some_and(loophead_c::Type::is_pointer);
            ours.is_pointer().is_none_or(|it| it == is_pointer) && (ours.stars < 2 || is_indirect)
        };
        let Some((named, further)) = declared.parameters.split_at_checked(self.parameters.len())
        else {
            return declared.variadic;
        };
        self.parameters
            .iter()
            .zip(named)
            .all(|it| agree(it.0.ty, &it.1.ty))
            && (self.is_variadic || further.iter().all(|it| !it.ty.is_pointer()))
            && agree(self.result, &declared.result)
    }

    /// Whether it takes a function, and a pointer for that function.
    pub fn passes_on(&self) -> bool {
        let takes = |name| self.parameters.iter().any(|it| it.ty == Type::named(name));
        takes("callback") && takes("handle")
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|it| it.name == name)
    }
}

/// The offset and type of each field of `struct name { … };`, and the structure's size.
pub(super) fn layout(
    definition: &'static str,
    machine: Machine,
) -> Option<(Vec<(i128, Declaration)>, i128)> {
    let members = definition.split(['{', '}']).nth(1)?.split(';');
    let (mut fields, mut end, mut alignment) = (Vec::new(), 0, 1);
    for field in members
        .filter(|it| !it.trim().is_empty())
        .map(Declaration::parse)
    {
        let size = field.ty.size(machine)?;
        let offset = (end + size - 1) / size * size;
        (end, alignment) = (offset + size, alignment.max(size));
        fields.push((offset, field));
    }
    Some((fields, (end + alignment - 1) / alignment * alignment))
}
