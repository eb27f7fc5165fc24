//! Typed indices into the log reader's own lists.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut, Range};

/// The position of a `T` in its [`IdVec`].
pub struct Id<T>(u32, PhantomData<fn() -> T>);

impl<T> Id<T> {
    #[inline(always)]
    pub const fn new(index: usize) -> Self {
        Self(index as u32, PhantomData)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn range(indices: Range<usize>) -> impl DoubleEndedIterator<Item = Self> + Clone + use<T> {
        indices.map(Self::new)
    }
}

// A derive would ask for the same traits of `T`.
impl<T> Copy for Id<T> {}

impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Default for Id<T> {
    fn default() -> Self {
        Self::new(0)
    }
}

impl<T> PartialEq for Id<T> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

/// A list that is indexed by [`Id`].
///
/// The reader makes every id itself, so an id past the end is a bug and never bad input. A debug build panics.
/// A release build uses a spare item, so that the user loses one line and not the whole log. It does not dereference
/// to a slice, so that Clippy's ban on indexing still finds every index that can panic.
#[derive(Default)]
pub struct IdVec<T> {
    items: Vec<T>,
    spare: T,
}

impl<T> IdVec<T> {
    pub fn add(&mut self, item: T) -> Id<T> {
        self.items.push(item);
        Id::new(self.items.len() - 1)
    }

    pub fn clear(&mut self) {
        self.items.clear();
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.items.len()
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[T] {
        &self.items
    }

    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.items
    }

    pub fn iter(&self) -> std::slice::Iter<'_, T> {
        self.items.iter()
    }

    pub fn iter_mut(&mut self) -> std::slice::IterMut<'_, T> {
        self.items.iter_mut()
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = Id<T>> + Clone + use<T> {
        Id::range(0..self.items.len())
    }
}

impl<T> Index<Id<T>> for IdVec<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, id: Id<T>) -> &T {
        debug_assert!(id.index() < self.items.len(), "id {} in a list of {}", id.0, self.items.len());
        self.items.get(id.index()).unwrap_or(&self.spare)
    }
}

impl<T> IndexMut<Id<T>> for IdVec<T> {
    #[inline(always)]
    fn index_mut(&mut self, id: Id<T>) -> &mut T {
        debug_assert!(id.index() < self.items.len(), "id {} in a list of {}", id.0, self.items.len());
        self.items.get_mut(id.index()).unwrap_or(&mut self.spare)
    }
}
