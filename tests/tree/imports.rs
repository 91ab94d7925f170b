//! Finds which source file imports which, and the circles among those imports.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::Peekable;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A module's path from the crate's root, such as `["jit", "ir"]`.
pub type ModulePath = Vec<String>;

/// A path as the source spells it, and the name that a `use` gives it.
struct Mention {
    segments: Vec<String>,
    name: String,
}

/// What one file names.
#[derive(Default)]
struct File {
    /// Each `pub use`. One is not an import: it only leads importers on to the file that has the item.
    reexports: Vec<Mention>,
    /// Each other `use`, and each path in the code.
    mentions: Vec<Mention>,
}

type Tokens = Peekable<proc_macro2::token_stream::IntoIter>;

fn is_punct(token: Option<&TokenTree>, wanted: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == wanted)
}

fn is_word(token: Option<&TokenTree>, wanted: &str) -> bool {
    matches!(token, Some(TokenTree::Ident(word)) if word == wanted)
}

/// Takes a `::`, if one comes next.
fn take_separator(tokens: &mut Tokens) -> bool {
    let is_separator = matches!(
        tokens.peek(),
        Some(TokenTree::Punct(punct)) if punct.as_char() == ':' && punct.spacing() == proc_macro2::Spacing::Joint
    );
    if is_separator {
        tokens.nth(1);
    }
    is_separator
}

/// Reads `a::b`, `a::b as c` or `a::{b, c::d}`, which continues `segments`.
fn read_path(mut segments: Vec<String>, tokens: &mut Tokens, found: &mut Vec<Mention>) {
    loop {
        match tokens.peek() {
            Some(TokenTree::Ident(word)) => {
                if word != "self" {
                    segments.push(word.to_string());
                }
                tokens.next();
            }
            Some(TokenTree::Group(list)) if list.delimiter() == Delimiter::Brace => {
                let mut items = list.stream().into_iter().peekable();
                while items.peek().is_some() {
                    read_path(segments.clone(), &mut items, found);
                    items.next(); // The comma.
                }
                tokens.next();
                return;
            }
            _ => break,
        }
        if !take_separator(tokens) {
            break;
        }
    }
    let mut name = segments.last().cloned().unwrap_or_default();
    if is_word(tokens.peek(), "as")
        && let Some(alias) = tokens.nth(1)
    {
        name = alias.to_string();
    }
    found.push(Mention { segments, name });
}

/// Skips the item that an attribute belongs to.
fn skip_item(tokens: &mut Tokens) {
    for token in tokens {
        let is_body =
            matches!(&token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace);
        if is_body || is_punct(Some(&token), ';') {
            break;
        }
    }
}

impl File {
    /// Works on tokens and not on a syntax tree, so that it sees the paths inside macros.
    fn scan(&mut self, stream: TokenStream) {
        let mut tokens = stream.into_iter().peekable();
        while let Some(token) = tokens.peek() {
            match token {
                TokenTree::Ident(word) if word == "pub" => {
                    tokens.next();
                    // The `(crate)` of `pub(crate)`.
                    tokens.next_if(|token| matches!(token, TokenTree::Group(_)));
                    if is_word(tokens.peek(), "use") {
                        tokens.next();
                        read_path(Vec::new(), &mut tokens, &mut self.reexports);
                    }
                }
                TokenTree::Ident(_) => read_path(Vec::new(), &mut tokens, &mut self.mentions),
                TokenTree::Group(group) => {
                    let inside = group.stream();
                    tokens.next();
                    // A unit test may use a higher layer to set its scene.
                    if inside.to_string().replace(' ', "") == "cfg(test)" {
                        skip_item(&mut tokens);
                    } else {
                        self.scan(inside);
                    }
                }
                TokenTree::Punct(_) | TokenTree::Literal(_) => {
                    tokens.next();
                }
            }
        }
    }
}

/// The files of a crate.
#[derive(Default)]
pub struct Crate {
    files: BTreeMap<ModulePath, File>,
}

/// The import of one file by another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Import {
    pub from: ModulePath,
    pub to: ModulePath,
}

impl Crate {
    pub fn add(&mut self, module: ModulePath, source: &str) -> Result<(), String> {
        let tokens = source
            .parse()
            .map_err(|error| format!("{module:?}: {error}"))?;
        let mut file = File::default();
        file.scan(tokens);
        // A lone word is a local name, even if a module has that name too.
        file.mentions.retain(|mention| mention.segments.len() > 1);
        self.files.insert(module, file);
        Ok(())
    }

    /// The file that has the item that `segments` names, as seen from `module`.
    fn resolve(&self, module: &[String], segments: &[String]) -> ModulePath {
        let Some((first, rest)) = segments.split_first() else {
            return module.to_vec();
        };
        let child = [module, std::slice::from_ref(first)].concat();
        if first == "crate" {
            return self.resolve(&[], rest);
        }
        if first == "super" {
            return self.resolve(&module[..module.len().saturating_sub(1)], rest);
        }
        if self.files.contains_key(&child) {
            return self.resolve(&child, rest);
        }
        let reexports = self
            .files
            .get(module)
            .map_or(&[][..], |file| &file.reexports);
        for reexport in reexports {
            // `pub(crate) use name;` only publishes a macro of this file.
            if reexport.name == *first && reexport.segments.len() > 1 {
                return self.resolve(module, &[&reexport.segments, rest].concat());
            }
        }
        module.to_vec()
    }

    /// The files that `file` names items of.
    fn reached(&self, module: &[String], file: &File) -> BTreeSet<ModulePath> {
        let mut reached = BTreeSet::new();
        for mention in &file.mentions {
            let target = self.resolve(module, &mention.segments);
            // `use super::folder;` imports nothing yet. What counts is each `folder::Item` after it.
            if target.last() != mention.segments.last() {
                reached.insert(target);
                continue;
            }
            for later in &file.mentions {
                if later.segments[0] == mention.name {
                    reached.insert(self.resolve(&target, &later.segments[1..]));
                }
            }
        }
        reached
    }

    pub fn imports(&self) -> Vec<Import> {
        let mut imports = Vec::new();
        for (module, file) in &self.files {
            for to in self.reached(module, file) {
                if to != *module {
                    let from = module.clone();
                    imports.push(Import { from, to });
                }
            }
        }
        imports
    }
}

/// An import, as one between two entries of the innermost folder that holds both files.
struct Edge<'a> {
    folder: &'a [String],
    from: &'a str,
    to: &'a str,
    import: &'a Import,
}

impl<'a> Edge<'a> {
    fn new(import: &'a Import) -> Self {
        let pairs = import.from.iter().zip(&import.to);
        let depth = pairs.take_while(|(from, to)| from == to).count();
        let entry = |path: &'a ModulePath| path.get(depth).map_or("mod.rs", String::as_str);
        Self {
            folder: &import.from[..depth],
            from: entry(&import.from),
            to: entry(&import.to),
            import,
        }
    }

    /// Whether some chain of `edges` leads from this one's end back to its start.
    fn is_in_a_circle(&self, edges: &[Edge<'a>]) -> bool {
        let mut seen = BTreeSet::from([self.to]);
        let mut pending = vec![self.to];
        while let Some(entry) = pending.pop() {
            for edge in edges {
                if edge.from == entry && edge.folder == self.folder && seen.insert(edge.to) {
                    pending.push(edge.to);
                }
            }
        }
        seen.contains(self.from)
    }
}

/// Describes each import that is part of a circle among the files and sub-folders of one folder.
pub fn circles(imports: &[Import]) -> Vec<String> {
    let edges: Vec<_> = imports.iter().map(Edge::new).collect();
    let mut found = Vec::new();
    for edge in &edges {
        if edge.is_in_a_circle(&edges) {
            let folder = edge.folder.join("/");
            let from = edge.import.from.join("::");
            let to = edge.import.to.join("::");
            found.push(format!("in {folder}/: {from} uses {to}"));
        }
    }
    found.sort();
    found
}

#[cfg(test)]
mod tests {
    use super::{Crate, circles};

    fn circles_in(files: &[(&str, &str)]) -> Vec<String> {
        let mut tree = Crate::default();
        for (path, source) in files {
            let module = path.split('/').map(String::from).collect();
            tree.add(module, source).unwrap();
        }
        circles(&tree.imports())
    }

    #[test]
    fn a_circle_is_found_through_lists_reexports_and_macros() {
        let found = circles_in(&[
            ("top", "pub use a::One as Renamed;"),
            ("top/a", "use super::{b::{self, Two}, leaf::Leaf};"),
            (
                "top/b",
                "fn f() { println!(\"{}\", crate::top::Renamed::new()); }",
            ),
            ("top/leaf", ""),
        ]);
        assert_eq!(
            found,
            ["in top/: top::a uses top::b", "in top/: top::b uses top::a"]
        );
    }

    #[test]
    fn two_folders_may_not_use_each_other_even_through_different_files() {
        let found = circles_in(&[
            ("a", ""),
            ("a/high", "use crate::b; fn f() { b::low::g() }"),
            ("a/low", ""),
            ("b", ""),
            ("b/high", "use crate::a::low::Item;"),
            ("b/low", ""),
        ]);
        assert_eq!(
            found,
            ["in /: a::high uses b::low", "in /: b::high uses a::low"]
        );
    }

    #[test]
    fn comments_and_unit_tests_import_nothing() {
        let found = circles_in(&[
            ("a", "use crate::b::Item;"),
            (
                "b",
                "/// See crate::a::Item.\n#[cfg(test)] mod tests { use crate::a::Item; }",
            ),
        ]);
        assert!(found.is_empty(), "{found:?}");
    }
}
