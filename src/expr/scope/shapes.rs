//! The shapes of arrays, which follow from the parameters.

use std::ops::Range;
use std::sync::Arc;

use super::assignments::{Key, flatten};
use super::budget::check_state_size;
use super::indexer::Indexer;
use super::resolver::{Context, Resolver};
use super::survey::Work;
use super::symbols::{Role, Scope, SymbolSet};
use crate::expr::{Expr, FormulaError, FormulaErrorKind as Kind};

impl Scope {
    /// Checks the parameters and sizes the variables. Returns the symbols that the sizes rest on.
    pub fn lay_out(&mut self) -> Result<SymbolSet, FormulaError> {
        Arc::make_mut(&mut self.names).list_elements(Role::Parameter);
        self.check_parameters()?;
        let (shapes, sizes) = self.variable_shapes()?;
        let names = Arc::make_mut(&mut self.names);
        let variables = names.symbols.iter_mut().filter(|symbol| symbol.role == Role::Variable);
        variables.zip(shapes).for_each(|(symbol, shape)| symbol.shape = shape);
        for (number, symbol) in names.symbols.iter_mut().enumerate() {
            symbol.gives_size = sizes.contains(&number);
        }
        names.list_elements(Role::Variable);
        Ok(sizes)
    }

    /// Each variable's shape, in turn.
    fn variable_shapes(&self) -> Result<(Vec<Vec<usize>>, SymbolSet), FormulaError> {
        let (mut indexer, mut shapes, mut total) = (Indexer::new(self, None), Vec::new(), 0usize);
        for (_, symbol) in self.symbols(Role::Variable) {
            let sizes = symbol.key.indices.iter().map(|size| match indexer.whole(size)? {
                size @ 1.. => Ok(usize::try_from(size).unwrap_or(usize::MAX)),
                size => Err(symbol.key.error(Kind::Value, &format!("cannot have the size {size}"))),
            });
            let shape = sizes.collect::<Result<Vec<_>, _>>()?;
            total = total.saturating_add(shape.iter().copied().fold(1, usize::saturating_mul));
            check_state_size(total).map_err(|error| error.at(symbol.key.place.as_ref()))?;
            shapes.push(shape);
        }
        Ok((shapes, indexer.structural()))
    }

    pub fn check_parameters(&self) -> Result<(), FormulaError> {
        let mut resolver = Resolver::new(self, Context::CONSTANT, [Work::Values(Role::Parameter)])?;
        resolver.all(Role::Parameter).map(drop)
    }

    /// The symbol of a parameter's key, and the elements that it names.
    pub fn find_parameter(&self, key: &Key) -> Result<(usize, Range<usize>), FormulaError> {
        let (_, number) = self.find(key, &[Role::Parameter])?;
        let symbol = &self.names.symbols[number];
        if key.indices.is_empty() {
            return Ok((number, symbol.elements()));
        }
        let (name, mut indices) = (key.to_expr(), Vec::new());
        Indexer::new(self, None).indices(&name, symbol, &mut indices)?;
        let element = symbol.element(&indices);
        Ok((number, element..element + 1))
    }

    /// Replaces a parameter's value, unchecked. Returns its symbol, and whether a list gave it
    /// another shape, after which the scope must be laid out again.
    pub fn set_parameter(
        &mut self,
        key: &Key,
        value: &Expr,
    ) -> Result<(usize, bool), FormulaError> {
        let (number, elements) = self.find_parameter(key)?;
        let (old_shape, (shape, items)) = (&self.names.symbols[number].shape, flatten(value)?);
        let parameters = Arc::make_mut(&mut self.parameters);
        if shape.is_empty() || old_shape.is_empty() || !key.indices.is_empty() {
            parameters[elements].fill(value.clone());
            return Ok((number, false));
        }
        parameters.splice(elements, items.into_iter().cloned());
        let is_reshaped = shape != *old_shape;
        if is_reshaped {
            Arc::make_mut(&mut self.names).symbols[number].shape = shape;
        }
        Ok((number, is_reshaped))
    }
}
