//! A translation unit.

use crate::digests::Digests;
use crate::file_scope::FileScope;
use crate::item::{Item, PlacedItem};
use crate::items::ItemReader;
use crate::keywords::Keyword;
use crate::lending::{self, Lent};
use crate::marks::{Findings, Loans};
use crate::outline::LastParse;
use crate::parser::{ItemContext, Parser, Scopes};
use crate::type_table::TypeTable;
use crate::{
    Body, BrokenItem, Function, FunctionId, Global, ItemId, Name, Record, brackets, keywords,
    literal, pragma,
};
use loophead_preprocess::{
    self as preprocess, Files, Options, Preprocessor, Source, Token, TokenKind,
};
use std::path::Path;
use std::sync::{Arc, PoisonError};

/// An immutable snapshot of one file with its headers. Cloning is cheap.
#[derive(Clone)]
pub struct Unit {
    pub(crate) sources: Arc<preprocess::Unit>,
    pub(crate) file: Arc<FileScope>,
    pub(crate) items: Arc<Vec<PlacedItem>>,
    /// The items whose braces do not balance. Where they end can depend on their neighbours.
    pub(crate) unbalanced: Vec<ItemId>,
    pub(crate) lent: Arc<Lent>,
    pub(crate) digests: Arc<Digests>,
}

impl Unit {
    /// Preprocesses the text and reads its file-scope declarations. Bodies are read on demand.
    pub fn parse(
        preprocessor: &Preprocessor,
        path: &Path,
        source: Source,
        options: &Arc<Options>,
        files: &dyn Files,
    ) -> Unit {
        let (sources, tokens) = preprocessor.run(path, source, options, files);
        Self::from_tokens(sources, Arc::new(tokens))
    }

    pub(crate) fn from_tokens(sources: preprocess::Unit, tokens: Arc<Vec<Token>>) -> Unit {
        let read = |loans: &Loans| {
            let mut file = FileScope::new(TypeTable::new(sources.options.target));
            let reader = ItemReader {
                sources: &sources,
                tokens: &tokens,
                asides: &sources.asides,
                loans,
                first_item: 0,
            };
            let items = reader.read(&mut file, |file, id, _, declared| file.add(id, declared));
            (file, items)
        };
        let (mut file, mut items) = read(&Loans::default());
        let mut lent = Lent::default();
        if !sources.contract_headers.is_empty() || !file.findings.of_declared_records.is_empty() {
            let loans;
            (loans, lent) = lending::loans(&mut file, items.len(), &sources);
            (file, items) = read(&loans);
        }
        let mut unbalanced = Vec::new();
        for (id, placed) in (0..).map(ItemId).zip(&items) {
            let tokens = placed.item.tokens();
            for (name, target) in pragma::weak_names(tokens) {
                file.make_weak(name, target);
            }
            unbalanced.extend((!brackets::braces_balance(tokens)).then_some(id));
        }
        file.annotate_aliases();
        Unit {
            sources: Arc::new(sources),
            file: Arc::new(file),
            items: Arc::new(items),
            unbalanced,
            lent: Arc::new(lent),
            digests: Arc::default(),
        }
    }

    pub(crate) fn placed(&self, item: ItemId) -> &PlacedItem {
        &self.items[item.0 as usize]
    }

    pub(crate) fn item(&self, item: ItemId) -> &Item {
        &self.placed(item).item
    }

    /// The files that were read, the options, and the preprocessor's notes.
    pub fn preprocessed(&self) -> &preprocess::Unit {
        &self.sources
    }

    pub fn options(&self) -> &Arc<Options> {
        &self.sources.options
    }

    pub fn has_missing_header(&self) -> bool {
        self.sources.has_missing_header
    }

    /// Every declared function, in order of first declaration. A second definition of a name
    /// is a function of its own, called `name#2`.
    pub fn functions(&self) -> &[Function] {
        &self.file.functions
    }

    pub fn function(&self, name: &str) -> Option<&Function> {
        self.file.function(name)
    }

    /// File-scope variables, in order of first declaration.
    /// `struct list`, or the first typedef name of a structure that has no tag.
    pub fn name_of_record(&self, record: &Record) -> Option<Name> {
        if record.tag.is_some() {
            return Some(format!("{record:?}").into());
        }
        Some(self.file.name_of_record(record.key)?.as_str().into())
    }

    pub fn globals(&self) -> &[Global] {
        &self.file.globals
    }

    pub fn global(&self, name: &str) -> Option<&Global> {
        self.file.global(name)
    }

    /// Resolves an `ExprKind::Global` that occurs in `body`.
    pub fn global_in<'a>(&'a self, body: &'a Body, name: &str) -> Option<&'a Global> {
        self.global(name)
            .or_else(|| body.globals.iter().find(|global| *global.name == *name))
    }

    /// Parses a function's body, or returns `None` if it is only declared. The result is not
    /// cached, because trees are large.
    pub fn body(&self, function: FunctionId) -> Option<Body> {
        Some(self.read_body(function)?.0)
    }

    pub(crate) fn read_body(&self, function: FunctionId) -> Option<(Body, Findings)> {
        let function = self
            .functions()
            .get(function.0 as usize)
            .filter(|it| it.defined)?;
        let item = self.item(function.item);
        let definition = item.definition?;
        let context = ItemContext {
            file: &self.file,
            sources: &self.sources,
            item: function.item,
            pack: &item.pack,
            indentation: &|token| self.placed(function.item).indentation(token, &self.sources),
            asides: &self.sources.asides,
            first_token: self.placed(function.item).first_token,
            loans: &Loans::default(),
        };
        let mut scopes = Scopes::default();
        let parser = Parser::new(context, item.tokens(), &mut scopes);
        Some(match &item.last_parse {
            Some(last) => parser.body(
                function,
                definition,
                &mut last.lock().unwrap_or_else(PoisonError::into_inner),
            ),
            None => parser.body(function, definition, &mut LastParse::default()),
        })
    }

    pub fn items(&self) -> impl Iterator<Item = ItemId> + use<> {
        (0..self.items.len() as u32).map(ItemId)
    }

    /// Returns the distinct identifiers among the item's tokens, and each `name` in an
    /// `asm("name")`.
    pub fn mentions(&self, item: ItemId) -> &[Name] {
        let item = self.item(item);
        item.caches.mentions.get_or_init(|| {
            let labels = item.tokens().array_windows().filter(|[word, _, name]| {
                name.kind == TokenKind::String
                    && keywords::reserved(word.text) == Some(Keyword::Asm)
            });
            let labels = labels.map(|[.., name]| literal::unquote(name.text.as_str()).1.into());
            let names = item.identifiers().map(|it| it.as_str().into());
            names.chain(labels).collect()
        })
    }

    pub fn broken_items(&self) -> &[BrokenItem] {
        &self.file.broken_items
    }
}
