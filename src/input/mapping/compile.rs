//! From the text of a filter to a program, or to a fault with its place.

use jaq_core::compile::Undefined;
use jaq_core::load::lex::StrPart;
use jaq_core::load::parse::{BinaryOp, Def, Term};
use jaq_core::load::{self, Arena, File, Loader};
use jaq_core::ops::Math;
use jaq_core::{Compiler, Filter};

use super::builtins::{self, BLAME, Exact, SHORTCUT};
use super::shortcut::{Shortcut, literal};

#[derive(Debug, thiserror::Error)]
#[error("line {line}, column {column}: {fault}")]
pub struct FilterError {
    line: usize,
    column: usize,
    fault: String,
}

pub struct Program {
    pub filter: Filter<Exact>,
    pub shortcuts: Vec<Shortcut>,
    /// The whole filter, for the records that take none but its simple branches.
    pub first_try: Shortcut,
}

/// Both give the same results.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Speed,
    /// Tells which field an error comes from.
    Diagnosis,
}

/// The name under which the user's filter is compiled.
const MAPPING: &str = "mapping";

pub fn compile(code: &str, variables: &[&str], purpose: Purpose) -> Result<Program, FilterError> {
    let arena = Arena::default();
    let Some(mut body) = load::parse(code, |parser| parser.term()) else {
        return Err(syntax_error(code, &arena));
    };
    let first_try = match purpose {
        Purpose::Speed => Shortcut::of(&body),
        Purpose::Diagnosis => Shortcut::Beyond,
    };
    let mut rewriter = Rewriter {
        purpose,
        arena: &arena,
        shortcuts: Vec::new(),
    };
    rewriter.rewrite(&mut body);
    // jaq takes a rewritten term only as a definition.
    let mut definitions = builtins::definitions();
    definitions.push(Def {
        name: MAPPING,
        args: Vec::new(),
        body,
    });
    let modules = Loader::new(definitions).load(
        &arena,
        File {
            code: MAPPING,
            path: (),
        },
    );
    let compiled = Compiler::default()
        .with_funs(builtins::natives())
        .with_global_vars(variables.iter().copied())
        .compile(modules.expect("a name is a filter"));
    let filter = compiled.map_err(|files| match files.iter().flat_map(|it| &it.1).next() {
        Some((name, Undefined::Filter(arity))) => error_at(
            code,
            name,
            format!("there is no filter {name} with {arity} arguments"),
        ),
        Some((name, kind)) => error_at(code, name, format!("there is no {} {name}", kind.as_str())),
        None => error_at(code, code, "it does not compile".into()),
    })?;
    Ok(Program {
        filter,
        shortcuts: rewriter.shortcuts,
        first_try,
    })
}

fn syntax_error(code: &str, arena: &Arena) -> FilterError {
    let errors = Loader::new([]).load(arena, File { code, path: () }).err();
    let first = match errors.iter().flatten().next().map(|it| &it.1) {
        Some(load::Error::Lex(all)) => all.first().map(|(wanted, at)| (wanted.as_str(), *at)),
        Some(load::Error::Parse(all)) => all.first().map(|(wanted, at)| (wanted.as_str(), *at)),
        _ => None,
    };
    match first {
        Some((wanted, at)) => error_at(code, at, format!("expected {wanted}")),
        None => error_at(code, code, "a mapping cannot use modules".into()),
    }
}

/// `part` is a slice of `code`, or else stands for its end.
fn error_at(code: &str, part: &str, fault: String) -> FilterError {
    let offset = part.as_ptr().addr().wrapping_sub(code.as_ptr().addr());
    let before = code.get(..offset).unwrap_or(code);
    FilterError {
        line: before.split('\n').count(),
        column: before.chars().rev().take_while(|it| *it != '\n').count() + 1,
        fault,
    }
}

struct Rewriter<'s> {
    purpose: Purpose,
    arena: &'s Arena,
    shortcuts: Vec<Shortcut>,
}

impl<'s> Rewriter<'s> {
    fn rewrite(&mut self, term: &mut Term<&'s str>) {
        // Any other term may stand for a place, as `.a` does in `del(.a)`.
        let is_value = matches!(
            term,
            Term::Obj(_) | Term::BinOp(_, BinaryOp::Math(_) | BinaryOp::Cmp(_), _)
        );
        if is_value && self.shorten(term) {
            return;
        }
        match term {
            Term::Obj(members) if self.purpose == Purpose::Speed && members.len() > 1 => {
                // jaq makes an object as such a sum too. Here its simple members stay together.
                let is_simple = |it: &(_, _)| Shortcut::of(&Term::Obj(vec![it.clone()])).is_whole();
                let runs = members.chunk_by(|left, right| is_simple(left) && is_simple(right));
                let mut parts: Vec<_> = runs.map(|run| Term::Obj(run.to_vec())).collect();
                if parts.len() > 1 {
                    parts.iter_mut().for_each(|part| self.rewrite(part));
                    let sum = |left, right| {
                        Term::BinOp(Box::new(left), BinaryOp::Math(Math::Add), Box::new(right))
                    };
                    *term = parts.into_iter().reduce(sum).unwrap_or_default();
                }
            }
            Term::Obj(members) => {
                for (name, value) in members {
                    let Some(value) = value else { continue };
                    self.rewrite(value);
                    if let (Purpose::Diagnosis, Some(name)) = (self.purpose, literal(name)) {
                        let blame =
                            Term::Call(BLAME, vec![Term::Str(None, vec![StrPart::Str(name)])]);
                        *value = Term::TryCatch(std::mem::take(value).into(), Some(blame.into()));
                    }
                }
            }
            Term::BinOp(left, _, right) => {
                [left, right].into_iter().for_each(|it| self.rewrite(it))
            }
            Term::Arr(Some(inner)) | Term::TryCatch(inner, _) => self.rewrite(inner),
            Term::Call(_, arguments) | Term::Fold(.., arguments) => {
                arguments.iter_mut().for_each(|it| self.rewrite(it));
            }
            Term::IfThenElse(branches, otherwise) => {
                let parts = branches.iter_mut().flat_map(|(test, then)| [test, then]);
                parts
                    .chain(otherwise.as_deref_mut())
                    .for_each(|it| self.rewrite(it));
            }
            Term::Def(definitions, rest) => {
                let bodies = definitions.iter_mut().map(|it| &mut it.body);
                bodies.chain([&mut **rest]).for_each(|it| self.rewrite(it));
            }
            _ => {}
        }
    }

    fn shorten(&mut self, term: &mut Term<&'s str>) -> bool {
        let shortcut = Shortcut::of(term);
        if self.purpose != Purpose::Speed || !shortcut.is_whole() {
            return false;
        }
        let number = self.arena.alloc(self.shortcuts.len().to_string());
        *term = Term::Call(SHORTCUT, vec![Term::Num(number.as_str())]);
        self.shortcuts.push(shortcut);
        true
    }
}
