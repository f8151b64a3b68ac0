//! The declarations of a contract's owner.

use loophead_c::{Annotations, Global, ItemId, Linkage, Name, Span, Type, Unit};
use loophead_preprocess::{self as preprocess, Symbol, Token, TokenKind, known::*};
use rustc_hash::FxHashMap;

pub(super) struct Owner {
    pub declarations: Vec<Declaration>,
    /// What an inferred contract calls a function's parameters, with their types.
    pub parameters: Vec<(Name, Type)>,
    pub annotations: Annotations,
    /// Other files can name it.
    pub is_external: bool,
    pub is_undefined_function: bool,
}

pub(super) struct Declaration {
    pub item: ItemId,
    /// From its first token to the name.
    pub tokens: Span,
    /// It is the definition, or the first declaration where there is none.
    pub is_main: bool,
    /// What a contract above it calls the parameters.
    pub parameters: Vec<(Name, Type)>,
    form: Form,
}

#[derive(PartialEq, Eq)]
enum Form {
    /// A function or a variable at file scope.
    Symbol,
    /// A comment above `int f(int), g(int);` would describe both.
    OneOfSeveral,
    Tagged,
    Typedef,
    /// A field, or a `static` local.
    Inner,
}

fn parameters(ty: &Type) -> Vec<(Name, Type)> {
    let function = ty
        .as_function()
        .or(ty.pointee().and_then(Type::as_function));
    let named = |(index, parameter): (usize, &loophead_c::Parameter)| {
        (parameter.name_in_contracts(index), parameter.ty.clone())
    };
    function.map_or(Vec::new(), |it| {
        it.parameters.iter().enumerate().map(named).collect()
    })
}

/// Those of a structure, or of a pointer to a function.
fn annotations(ty: &Type) -> Annotations {
    let of_record = ty.as_record().and_then(|it| it.definition());
    let of_function = ty.pointee().unwrap_or(ty).as_function();
    let of_record = of_record.map(|it| it.annotations.clone());
    (of_record.or(of_function.map(|it| it.annotations.clone()))).unwrap_or_default()
}

/// Finds owners by name in one unit.
pub struct Owners<'a> {
    pub(super) unit: &'a Unit,
    /// Each name that stands before a `{`, with the first such token.
    tags: FxHashMap<Symbol, (ItemId, u32)>,
}

impl<'a> Owners<'a> {
    pub fn of(unit: &'a Unit) -> Owners<'a> {
        let mut tags = FxHashMap::default();
        for item in unit.items() {
            for (at, [name, next]) in (0..).zip(unit.tokens(item).array_windows()) {
                if next.text == OPEN_BRACE && name.kind == TokenKind::Identifier {
                    tags.entry(name.text).or_insert((item, at));
                }
            }
        }
        Owners { unit, tags }
    }

    /// The name of a field in its structure's definition.
    pub(crate) fn field(&self, record: &str, field: &str) -> Option<(ItemId, Span)> {
        let record = self.type_declaration(record)?;
        let start = record.field(self.unit, field)?;
        Some((
            record.item,
            Span {
                start,
                end: start + 1,
            },
        ))
    }

    /// The name of a variable, which may be `f::local`, in its definition or else its first declaration.
    pub(crate) fn variable(&self, name: &str) -> Option<(ItemId, Span)> {
        let global = self.unit.global(name).map(|it| (it.item, it.span));
        global.or_else(|| self.static_local(name).map(|it| (it.item, it.span)))
    }

    fn static_local(&self, name: &str) -> Option<Global> {
        let function = self.unit.function(name.split_once("::")?.0)?;
        let mut locals = self.unit.body(function.id)?.globals.into_iter();
        locals.find(|it| *it.name == *name)
    }

    fn type_declaration(&self, name: &str) -> Option<Declaration> {
        let unit = self.unit;
        if let Some((_, tag)) = name.split_once(' ') {
            let (item, at) = *self.tags.get(&Symbol::new(tag))?;
            return Some(Declaration::inner(unit, item, at, Form::Tagged));
        }
        let (item, name) = (unit.declarations_of(name).next()?, Symbol::new(name));
        let at = unit.tokens(item).iter().rposition(|it| it.text == name)? as u32;
        let mut found = Declaration::inner(unit, item, at, Form::Typedef);
        found.tokens.start = 0;
        Some(found)
    }

    /// `name` is that of a function, a variable or a typedef, `struct s`, `struct s.field`, or `f::local`.
    pub(super) fn named(&self, name: &str) -> Option<Owner> {
        let unit = self.unit;
        let owner = |declaration: Declaration, annotations| Owner {
            parameters: declaration.parameters.clone(),
            declarations: vec![declaration],
            annotations,
            is_external: false,
            is_undefined_function: false,
        };
        if let Some(function) = unit.function(name) {
            let declarations = symbol_declarations(unit, name, function.item);
            return Some(Owner {
                parameters: declarations
                    .iter()
                    .find(|it| it.is_main)?
                    .parameters
                    .clone(),
                declarations,
                annotations: function.annotations.clone(),
                is_external: function.linkage == Linkage::External,
                is_undefined_function: !function.defined,
            });
        }
        if let Some(global) = unit.global(name) {
            let stated = [&global.annotations[..], &annotations(&global.ty)].concat();
            return Some(Owner {
                declarations: symbol_declarations(unit, name, global.item),
                parameters: parameters(&global.ty),
                annotations: stated.into(),
                is_external: global.linkage == Linkage::External,
                is_undefined_function: false,
            });
        }
        if let Some(local) = self.static_local(name) {
            let found = Declaration::inner(unit, local.item, local.span.start, Form::Inner);
            return Some(owner(found, local.annotations.clone()));
        }
        if let Some((record, field)) = name.split_once('.') {
            let definition = unit.type_named(record)?.as_record()?.definition()?;
            let mut fields = definition.fields.iter();
            let ty = &fields.find(|it| it.name.as_deref() == Some(field))?.ty;
            let record = self.type_declaration(record)?;
            let at = record.field(unit, field)?;
            let found = Declaration {
                parameters: parameters(ty),
                ..Declaration::inner(unit, record.item, at, Form::Inner)
            };
            return Some(owner(found, annotations(ty)));
        }
        let ty = unit.type_named(name);
        let found = Declaration {
            parameters: ty.as_ref().map(parameters).unwrap_or_default(),
            ..self.type_declaration(name)?
        };
        Some(owner(
            found,
            ty.as_ref().map(annotations).unwrap_or_default(),
        ))
    }
}

fn symbol_declarations(unit: &Unit, name: &str, main: ItemId) -> Vec<Declaration> {
    let declaration = |item| {
        let declared = unit.declared_in(item);
        let is_named = |it: &&(Span, Type)| unit.expanded_text(item, it.0) == name;
        let (span, ty) = declared.iter().find(is_named)?;
        let is_shared = declared.len() > 1 && ty.as_function().is_some();
        Some(Declaration {
            item,
            tokens: Span { start: 0, ..*span },
            is_main: item == main,
            parameters: parameters(ty),
            form: match is_shared {
                true => Form::OneOfSeveral,
                false => Form::Symbol,
            },
        })
    };
    unit.declarations_of(name).filter_map(declaration).collect()
}

impl Declaration {
    /// The declaration around the token `name`, which may be nested in another.
    fn inner(unit: &Unit, item: ItemId, name: u32, form: Form) -> Declaration {
        let before = &unit.tokens(item)[..name as usize];
        let ends_other = |it: &Token| matches!(it.text, SEMICOLON | OPEN_BRACE | CLOSE_BRACE);
        let start = before.iter().rposition(ends_other).map_or(0, |it| it + 1);
        Declaration {
            item,
            tokens: Span {
                start: start as u32,
                end: name + 1,
            },
            is_main: true,
            parameters: Vec::new(),
            form,
        }
    }

    pub fn span(&self, unit: &Unit) -> preprocess::Span {
        unit.source_span(self.item, self.tokens)
    }

    /// The token that names a field of the structure that this defines.
    pub fn field(&self, unit: &Unit, name: &str) -> Option<u32> {
        if !matches!(self.form, Form::Tagged | Form::Typedef) {
            return None;
        }
        let (name, mut depth) = (Symbol::new(name), 0);
        let pairs = (0..).zip(unit.tokens(self.item).array_windows());
        pairs
            .skip(self.tokens.start as usize)
            .find_map(|(at, [token, next])| {
                depth += i32::from(token.text == OPEN_BRACE) - i32::from(token.text == CLOSE_BRACE);
                let ends_name = matches!(
                    next.text,
                    SEMICOLON | COMMA | OPEN_BRACKET | CLOSE_PAREN | COLON
                );
                let is_field =
                    token.text == name && (ends_name || next.text.as_str().starts_with("__"));
                (depth == 1 && is_field).then_some(at)
            })
    }

    /// A comment above the use of a macro describes only the first thing that it declares.
    pub fn takes_comment(&self, unit: &Unit) -> bool {
        let last_before = |item, end| {
            unit.source_span(
                item,
                Span {
                    start: end - 1,
                    end,
                },
            )
        };
        let previous = match (self.tokens.start, self.item.0) {
            (0, 0) => None,
            (0, item) => Some((ItemId(item - 1), unit.item_span(ItemId(item - 1)).end)),
            (start, _) => Some((self.item, start)),
        };
        let own = self.span(unit);
        let previous = previous.map(|(item, end)| last_before(item, end));
        // A header that is included twice has its text twice.
        let overlaps =
            |it: preprocess::Span| it.file == own.file && it.end > own.start && it.start < own.end;
        self.form != Form::OneOfSeveral && !previous.is_some_and(overlaps)
    }

    /// The place of the last item that starts on the line where this one ends.
    pub fn last_on_its_line(&self, unit: &Unit) -> preprocess::Span {
        let whole = |item| unit.source_span(item, unit.item_span(item));
        let mut last = whole(self.item);
        let text = unit.preprocessed().file(last.file).source.text();
        for next in unit.items().skip(self.item.0 as usize + 1).map(whole) {
            let gap = text.get(last.end as usize..next.start.max(last.end) as usize);
            if next.file != last.file || gap.is_none_or(|it| it.contains('\n')) {
                break;
            }
            last.end = last.end.max(next.end);
        }
        last
    }

    /// A declaration of the same thing that defines nothing.
    pub fn repeated(&self, unit: &Unit) -> Option<String> {
        let (tokens, name) = (unit.tokens(self.item), self.tokens.end as usize - 1);
        let text = tokens[name].text.as_str();
        match self.form {
            Form::Tagged => {
                let is_union = tokens[name.checked_sub(1)?].text.as_str() == "union";
                Some(format!(
                    "{} {text};",
                    if is_union { "union" } else { "struct" }
                ))
            }
            Form::Typedef if self.parameters.is_empty() => Some(format!("typedef {text} {text};")),
            Form::Symbol | Form::Typedef => {
                let ends = |it: &Token| matches!(it.text, SEMICOLON | ASSIGN | OPEN_BRACE);
                let end = tokens.iter().position(ends).filter(|it| *it > name)?;
                // `int f(n) int n; {` has no prototype to repeat.
                let is_old_style = tokens[end].text == SEMICOLON && end + 1 < tokens.len();
                let head = Span {
                    start: 0,
                    end: end as u32,
                };
                (!is_old_style).then(|| unit.expanded_text(self.item, head) + ";")
            }
            Form::OneOfSeveral | Form::Inner => None,
        }
    }
}
