//! The last allocations and exceptions that this worker committed, without their legs and events.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::model::{
    Action, Fairness, Id, OrderKey, Output, Price, Quantity, Reason, RecordTime, Side,
};

const ALLOCATIONS: usize = 20_000;
const EXCEPTIONS: usize = 1_000;

#[derive(Default)]
pub struct Recent(Mutex<Rings>);

#[derive(Default)]
struct Rings {
    allocations: VecDeque<Arc<Allocated>>,
    exceptions: VecDeque<Arc<Raised>>,
}

pub struct Allocated {
    pub time: RecordTime,
    pub key: OrderKey,
    pub revision: u32,
    pub action: Action,
    pub symbol: Id,
    pub side: Option<Side>,
    pub quantity: Quantity,
    pub average_price: Price,
    pub accounts: usize,
    pub fairness: Fairness,
}

pub struct Raised {
    pub time: RecordTime,
    pub key: OrderKey,
    pub reason: Reason,
    pub detail: String,
}

impl Recent {
    pub fn note(&self, output: &Output, time: RecordTime) {
        let key = output.key().clone();
        match output {
            Output::Allocation(it) => {
                let allocated = Allocated {
                    time,
                    key,
                    revision: it.revision,
                    action: it.action(),
                    symbol: it.details.symbol.clone(),
                    side: it.details.side,
                    quantity: it.block.quantity,
                    average_price: it.block.average_price,
                    accounts: it.block.accounts.len(),
                    fairness: it.block.fairness,
                };
                push(&mut self.rings().allocations, allocated, ALLOCATIONS);
            }
            Output::Exception(it) => {
                let raised = Raised {
                    time,
                    key,
                    reason: it.reason,
                    detail: it.detail.clone(),
                };
                push(&mut self.rings().exceptions, raised, EXCEPTIONS);
            }
        }
    }

    /// The newest first.
    pub(super) fn allocations(&self, limit: usize) -> Vec<Arc<Allocated>> {
        self.rings()
            .allocations
            .iter()
            .take(limit)
            .cloned()
            .collect()
    }

    pub(super) fn exceptions(&self, limit: usize) -> Vec<Arc<Raised>> {
        self.rings()
            .exceptions
            .iter()
            .take(limit)
            .cloned()
            .collect()
    }

    pub(super) fn of_order(&self, key: &OrderKey) -> Vec<Arc<Allocated>> {
        self.rings()
            .allocations
            .iter()
            .filter(|it| it.key == *key)
            .cloned()
            .collect()
    }

    fn rings(&self) -> MutexGuard<'_, Rings> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn push<T>(ring: &mut VecDeque<Arc<T>>, item: T, most: usize) {
    ring.truncate(most - 1);
    ring.push_front(Arc::new(item));
}
