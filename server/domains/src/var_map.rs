//! A persistent map from variables: copies share what they have not changed.

use std::fmt;
use std::sync::Arc;

use loophead_ir::Var;

const BITS: u32 = 3;
const WIDTH: usize = 1 << BITS;

#[derive(Clone)]
enum Node<T> {
    Empty,
    Leaf(Arc<[Option<T>; WIDTH]>),
    Branch(Arc<[Node<T>; WIDTH]>),
}

/// A radix tree. Changes happen in place where nothing is shared.
#[derive(Clone)]
pub struct VarMap<T> {
    root: Node<T>,
    /// The levels of branches above the leaves.
    height: u32,
}

/// Receives a variable and its two entries. Returning `None` ends the walk.
type Visitor<'a, 'map, T> = dyn FnMut(Var, Option<&'map T>, Option<&'map T>) -> Option<()> + 'a;

fn slot(var: Var, level: u32) -> usize {
    (var.index() >> (level * BITS)) % WIDTH
}

impl<T: Clone> VarMap<T> {
    pub const fn new() -> VarMap<T> {
        VarMap {
            root: Node::Empty,
            height: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self.root, Node::Empty)
    }

    #[inline]
    fn has_room_for(&self, var: Var) -> bool {
        var.0 >> (self.height * BITS) < WIDTH as u32
    }

    #[inline]
    pub fn get(&self, var: Var) -> Option<&T> {
        if !self.has_room_for(var) {
            return None;
        }
        let (mut node, mut level) = (&self.root, self.height);
        loop {
            match node {
                Node::Empty => return None,
                Node::Leaf(entries) => return entries[slot(var, 0)].as_ref(),
                Node::Branch(children) => node = &children[slot(var, level)],
            }
            level -= 1;
        }
    }

    pub fn insert(&mut self, var: Var, value: T) {
        while !self.has_room_for(var) {
            if !self.is_empty() {
                let mut children = [const { Node::Empty }; WIDTH];
                std::mem::swap(&mut children[0], &mut self.root);
                self.root = Node::Branch(Arc::new(children));
            }
            self.height += 1;
        }
        self.root.insert(self.height, var, value);
    }

    pub fn remove(&mut self, var: Var) {
        if self.get(var).is_some() {
            self.root.remove(self.height, var);
        }
    }

    /// Visits the entries in order.
    pub fn for_each<'map>(&'map self, mut visit: impl FnMut(Var, &'map T)) {
        let (this, empty) = ((&self.root, self.height), (&Node::Empty, 0));
        compare(this, empty, 0, &mut |var, entry, _| {
            entry.map(|value| visit(var, value))
        });
    }

    /// Visits in order the variables that either map has, skipping the parts that they share.
    pub fn try_for_each_unshared<'map>(
        &'map self,
        other: &'map VarMap<T>,
        mut visit: impl FnMut(Var, Option<&'map T>, Option<&'map T>) -> Option<()>,
    ) -> Option<()> {
        compare(
            (&self.root, self.height),
            (&other.root, other.height),
            0,
            &mut visit,
        )
    }

    pub fn for_each_unshared<'map>(
        &'map self,
        other: &'map VarMap<T>,
        mut visit: impl FnMut(Var, Option<&'map T>, Option<&'map T>),
    ) {
        self.try_for_each_unshared(other, |var, left, right| {
            visit(var, left, right);
            Some(())
        });
    }
}

impl<T: Clone> Node<T> {
    fn insert(&mut self, level: u32, var: Var, value: T) {
        match self {
            Node::Leaf(entries) => Arc::make_mut(entries)[slot(var, 0)] = Some(value),
            Node::Branch(children) => {
                Arc::make_mut(children)[slot(var, level)].insert(level - 1, var, value);
            }
            Node::Empty => {
                *self = match level {
                    0 => Node::Leaf(Arc::new([const { None }; WIDTH])),
                    _ => Node::Branch(Arc::new([const { Node::Empty }; WIDTH])),
                };
                self.insert(level, var, value);
            }
        }
    }

    fn remove(&mut self, level: u32, var: Var) {
        let emptied = match self {
            Node::Empty => true,
            Node::Leaf(entries) if entries.iter().flatten().count() == 1 => true,
            Node::Leaf(entries) => {
                Arc::make_mut(entries)[slot(var, 0)] = None;
                false
            }
            Node::Branch(children) => {
                let children = Arc::make_mut(children);
                children[slot(var, level)].remove(level - 1, var);
                children.iter().all(|child| matches!(child, Node::Empty))
            }
        };
        if emptied {
            *self = Node::Empty;
        }
    }

    fn entry(&self, index: usize) -> Option<&T> {
        match self {
            Node::Leaf(entries) => entries[index].as_ref(),
            _ => None,
        }
    }
}

/// A node with its level.
type Subtree<'map, T> = (&'map Node<T>, u32);

/// A child of the subtree seen from `level`. A lower subtree is its own first child.
fn child<T>(subtree: Subtree<'_, T>, level: u32, index: usize) -> Subtree<'_, T> {
    match subtree {
        (_, own) if own < level && index == 0 => subtree,
        (Node::Branch(children), own) if own == level => (&children[index], level - 1),
        _ => (&Node::Empty, 0),
    }
}

fn is_shared<T>(left: &Node<T>, right: &Node<T>) -> bool {
    match (left, right) {
        (Node::Empty, Node::Empty) => true,
        (Node::Leaf(left), Node::Leaf(right)) => Arc::ptr_eq(left, right),
        (Node::Branch(left), Node::Branch(right)) => Arc::ptr_eq(left, right),
        _ => false,
    }
}

fn compare<'map, T: Clone>(
    left: Subtree<'map, T>,
    right: Subtree<'map, T>,
    first: u32,
    visit: &mut Visitor<'_, 'map, T>,
) -> Option<()> {
    if is_shared(left.0, right.0) {
        return Some(());
    }
    let level = left.1.max(right.1);
    for index in 0..WIDTH {
        let var = first + ((index as u32) << (level * BITS));
        if level > 0 {
            compare(
                child(left, level, index),
                child(right, level, index),
                var,
                visit,
            )?;
            continue;
        }
        let entries = (left.0.entry(index), right.0.entry(index));
        if entries.0.is_some() || entries.1.is_some() {
            visit(Var(var), entries.0, entries.1)?;
        }
    }
    Some(())
}

impl<T: Clone + fmt::Debug> fmt::Debug for VarMap<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut map = out.debug_map();
        self.for_each(|var, value| {
            map.entry(&var.0, value);
        });
        map.finish()
    }
}
