//! The annotations inside types.

use super::Shape;
use crate::annotation::merged;
use crate::{Annotation, FunctionType, Name, Parameter, Type, TypeKind};
use std::sync::Arc;

/// What an annotation describes.
#[derive(Clone, Debug)]
pub enum Annotated {
    /// A function of this type, or what a pointer to one leads to.
    Function(Type),
    Record(Type),
    Variable(Name),
}

impl Type {
    /// The function that this is, points to or holds pointers to.
    pub(crate) fn function_within(&self) -> Option<&FunctionType> {
        match self.kind() {
            TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => inner.function_within(),
            _ => self.as_function(),
        }
    }

    /// Returns this type with `change` applied to its `function_within`.
    pub(crate) fn with_function(&self, change: impl FnOnce(&FunctionType) -> FunctionType) -> Type {
        let kind = match self.kind() {
            TypeKind::Pointer(pointee) => TypeKind::Pointer(pointee.with_function(change)),
            TypeKind::Array(element, length) => {
                TypeKind::Array(element.with_function(change), *length)
            }
            TypeKind::Function(function) => TypeKind::Function(change(function)),
            _ => return self.clone(),
        };
        Type {
            shape: Arc::new(Shape {
                kind,
                ..*self.shape
            }),
            ..self.clone()
        }
    }

    pub(crate) fn with_annotations(&self, added: &[Arc<Annotation>]) -> Type {
        if added.is_empty() {
            return self.clone();
        }
        self.with_function(|function| FunctionType {
            annotations: merged(&function.annotations, added),
            ..function.clone()
        })
    }

    /// Returns this type with the annotations of an earlier declaration of the same thing.
    pub(crate) fn with_annotations_of(&self, earlier: &Type) -> Type {
        let Some(earlier) = earlier.function_within().filter(|_| earlier.is_annotated()) else {
            return self.clone();
        };
        let parameter = |(index, own): (usize, &Parameter)| match earlier.parameters.get(index) {
            Some(other) => Parameter {
                ty: own.ty.with_annotations_of(&other.ty),
                ..own.clone()
            },
            None => own.clone(),
        };
        self.with_function(|own| FunctionType {
            annotations: merged(&earlier.annotations, &own.annotations),
            result: own.result.with_annotations_of(&earlier.result),
            parameters: own.parameters.iter().enumerate().map(parameter).collect(),
            ..*own
        })
    }

    /// Visits the annotations of each function type in this one, with that type. It does not look
    /// into records.
    pub(crate) fn visit_annotations<'a>(
        &'a self,
        visit: &mut dyn FnMut(&'a Arc<Annotation>, &Type),
    ) {
        match self.kind() {
            TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => inner.visit_annotations(visit),
            TypeKind::Function(function) => {
                function.annotations.iter().for_each(|it| visit(it, self));
                let parameters = function.parameters.iter().map(|it| &it.ty);
                for part in parameters.chain([&function.result]) {
                    part.visit_annotations(visit);
                }
            }
            _ => {}
        }
    }

    pub(crate) fn is_annotated(&self) -> bool {
        let mut is_annotated = false;
        self.visit_annotations(&mut |_, _| is_annotated = true);
        is_annotated
    }
}
