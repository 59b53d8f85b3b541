//! Finding a node that is already in a graph.
//!
//! A hash table of millions of nodes misses the cache at every look-up. But a node's newest
//! operand was mostly made just now, and has few users, so those are searched first.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// The users that an operand lists. A difference in three dimensions has three or four.
const LISTED: usize = 4;

/// No node is a user of another with this number, since the first one is a leaf.
const END: u32 = 0;

#[derive(Clone, Copy, Default)]
struct Links {
    /// The last of the nodes that have this one as their newest operand.
    user: u32,
    /// The node before this one in its own operand's list.
    sibling: u32,
}

#[derive(Default)]
pub(super) struct Interner {
    links: Vec<Links>,
    /// The leaves, and the nodes for which a list had no room.
    others: HashTable<u32>,
}

impl Interner {
    /// The number of the twin of `node`. If there is none, `node` is noted under the number `next`.
    #[inline]
    pub fn find_or_note<N: Copy + Eq + Hash>(
        &mut self,
        node: N,
        newest_operand: Option<u32>,
        next: u32,
        stored: impl Fn(u32) -> N,
    ) -> u32 {
        self.links.resize(next as usize + 1, Links::default());
        if let Some(operand) = newest_operand {
            let last = self.links[operand as usize].user;
            let mut user = last;
            for _ in 0..LISTED {
                if user == END {
                    self.links[next as usize].sibling = last;
                    self.links[operand as usize].user = next;
                    return next;
                }
                if stored(user) == node {
                    return user;
                }
                user = self.links[user as usize].sibling;
            }
        }
        let hash = |node| FxBuildHasher.hash_one(node);
        let entry = self.others.entry(hash(node), |&id| stored(id) == node, |&id| hash(stored(id)));
        *entry.or_insert(next).get()
    }
}
