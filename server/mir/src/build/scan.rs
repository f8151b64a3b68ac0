//! Walks over the syntax tree, for what must be known before it is translated.

use loophead_c::{Body, Expr, ExprKind, Field, Initializer, LocalId, Statement, StatementKind};

/// Visits `expr` and every expression inside it.
pub(super) fn expression<'a>(expr: &'a Expr, visit: &mut dyn FnMut(&'a Expr)) {
    use ExprKind::*;
    visit(expr);
    match &expr.kind {
        Integer(_) | Float(_) | String(_) | Local(_) | Global(_) | Function(_) | Undeclared(_)
        | LabelAddress(_) | Opaque | Broken(_) => {}
        Deref(inner)
        | UnknownMember(inner)
        | Load(inner)
        | Decay(inner)
        | AddressOf(inner)
        | Unary(_, inner)
        | VaArg(inner)
        | Member { base: inner, .. }
        | Convert { operand: inner, .. } => expression(inner, visit),
        Index {
            base: left,
            index: right,
        }
        | Binary(_, left, right)
        | PointerOffset {
            pointer: left,
            offset: right,
            ..
        }
        | PointerDifference(left, right)
        | And(left, right)
        | Or(left, right)
        | OrElse {
            value: left,
            otherwise: right,
        }
        | Comma(left, right)
        | Assign {
            target: left,
            value: right,
        } => expressions([&**left, right], visit),
        Conditional {
            test,
            then,
            otherwise,
        } => expressions([&**test, then, otherwise], visit),
        Update(update) => expressions([&update.target, &update.value], visit),
        Call(call) => expressions([&call.callee].into_iter().chain(&call.arguments), visit),
        CompoundLiteral(_, content) => initializer(content, visit),
        Statements(statements, result) => {
            statements.iter().for_each(|it| statement(it, visit));
            expressions(result.as_deref(), visit);
        }
    }
}

fn expressions<'a>(all: impl IntoIterator<Item = &'a Expr>, visit: &mut dyn FnMut(&'a Expr)) {
    all.into_iter().for_each(|it| expression(it, visit));
}

pub(super) fn initializer<'a>(content: &'a Initializer, visit: &mut dyn FnMut(&'a Expr)) {
    match content {
        Initializer::Value(value) => expression(value, visit),
        Initializer::Parts(parts) => expressions(parts.iter().map(|part| &*part.value), visit),
        Initializer::Unknown(values) => expressions(values, visit),
    }
}

pub(super) fn statement<'a>(root: &'a Statement, visit: &mut dyn FnMut(&'a Expr)) {
    use StatementKind::*;
    match &root.kind {
        Block(statements) => statements.iter().for_each(|it| statement(it, visit)),
        Expression(value) | ComputedGoto(value) | Return(Some(value)) => expression(value, visit),
        Declare(_, Some(content)) => initializer(content, visit),
        If {
            branches,
            otherwise,
        } => {
            for (test, then) in branches {
                expression(test, visit);
                statement(then, visit);
            }
            otherwise.iter().for_each(|it| statement(it, visit));
        }
        Loop(repeat) => {
            expressions(repeat.test.iter().chain(&repeat.step), visit);
            statement(&repeat.body, visit);
        }
        Switch { value, body } => {
            expression(value, visit);
            statement(body, visit);
        }
        Asm(asm) => expressions(asm.outputs.iter().chain(&asm.inputs), visit),
        OpenMp(construct) => {
            let changed = construct
                .variables
                .iter()
                .filter(|it| it.1.changes_original());
            expressions(
                construct.values.iter().chain(changed.map(|it| &it.0)),
                visit,
            );
            statement(&construct.body, visit);
        }
        Declare(_, None)
        | Case(_)
        | Default
        | Label(_)
        | Goto(_)
        | Break
        | Continue
        | Return(None)
        | Broken(_) => {}
    }
}

/// Visits `root` and every statement inside it, but for those in expressions.
pub(super) fn statements<'a>(root: &'a Statement, visit: &mut dyn FnMut(&'a Statement)) {
    use StatementKind::*;
    visit(root);
    let inner: Vec<&Statement> = match &root.kind {
        Block(all) => all.iter().collect(),
        If {
            branches,
            otherwise,
        } => Vec::from_iter(branches.iter().map(|it| &it.1).chain(otherwise.as_deref())),
        Loop(repeat) => vec![&repeat.body],
        Switch { body, .. } => vec![body],
        OpenMp(construct) => vec![&construct.body],
        _ => Vec::new(),
    };
    inner.into_iter().for_each(|it| statements(it, visit));
}

/// Whether `expr` is a statement expression that a jump may leave.
pub(super) fn jumps(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Statements(statements, _) if statements.iter().any(holds_jump))
}

fn holds_jump(root: &Statement) -> bool {
    use StatementKind::*;
    let mut found = false;
    statements(root, &mut |it| {
        found |= matches!(
            it.kind,
            Goto(_) | ComputedGoto(_) | Break | Continue | Return(_)
        )
    });
    found
}

fn target(expr: &Expr) -> Option<&Expr> {
    match &expr.kind {
        ExprKind::Assign { target, .. } => Some(target),
        ExprKind::Update(update) => Some(&update.target),
        _ => None,
    }
}

/// The lvalues that `root` assigns to or updates.
pub(super) fn assigned(root: &Expr) -> Vec<&Expr> {
    let mut targets = Vec::new();
    expression(root, &mut |expr| targets.extend(target(expr)));
    targets
}

/// Whether a local's initialiser names it, and does something that could then read or write it.
pub(super) fn may_access_itself(local: LocalId, content: &Initializer) -> bool {
    let (mut is_named, mut accesses) = (false, false);
    initializer(content, &mut |expr| match &expr.kind {
        ExprKind::Local(named) => is_named |= *named == local,
        ExprKind::Load(lvalue) => accesses |= local_of(lvalue).is_none_or(|it| it == local),
        ExprKind::Assign { .. } | ExprKind::Update(_) | ExprKind::Call(_) => accesses = true,
        _ => {}
    });
    is_named && accesses
}

pub(super) fn assigned_in(root: &Statement) -> Vec<&Expr> {
    let mut targets = Vec::new();
    statement(root, &mut |expr| targets.extend(target(expr)));
    targets
}

/// The local that an lvalue names, directly or through a member that is not known.
pub(super) fn local_of(lvalue: &Expr) -> Option<LocalId> {
    match &lvalue.kind {
        ExprKind::Local(local) => Some(*local),
        ExprKind::CompoundLiteral(local, _) => *local,
        ExprKind::UnknownMember(base) => local_of(base),
        _ => None,
    }
}

/// The field that an lvalue such as `s.field` or `p->field` ends in.
pub(super) fn field_of(lvalue: &Expr) -> Option<&Field> {
    match &lvalue.kind {
        ExprKind::Member { field, .. } => Some(field),
        _ => None,
    }
}

pub(super) fn named_locals(root: &Expr) -> Vec<LocalId> {
    let mut locals = Vec::new();
    expression(root, &mut |expr| {
        if let ExprKind::Local(local) = expr.kind {
            locals.push(local);
        }
    });
    locals
}

/// For each local, whether its address is taken.
pub(super) fn addressed_locals(body: &Body) -> Vec<bool> {
    let mut addressed = Vec::from_iter(body.locals.iter().map(|it| it.addressed_by_broken_code));
    statement(&body.root, &mut |expr| {
        if let ExprKind::AddressOf(lvalue) | ExprKind::UnknownMember(lvalue) = &expr.kind
            && let Some(local) = local_of(lvalue)
        {
            addressed[local.0 as usize] = true;
        }
    });
    addressed
}

pub(super) fn without_conversions(mut expr: &Expr) -> &Expr {
    while let ExprKind::Convert { operand, .. } = &expr.kind {
        expr = operand;
    }
    expr
}
