//! The ids by which FIX messages name an order.
//!
//! An OrderID may be missing, or change when the order is replaced. The other ids become aliases,
//! each with its tag's name before it, so that a ClOrdID is never taken for an OrderID.

use super::Result;
use super::message::Message;
use super::settings::FixSettings;
use super::tag::{self, Tag};
use crate::model::{Reason, Rejection, limits};
use crate::schema::pb;

/// What one message, or one entry of its list of orders, calls an order.
#[derive(Default)]
pub struct OrderNames {
    /// In the tag that names orders.
    pub id: Option<String>,
    pub aliases: Vec<String>,
}

impl OrderNames {
    pub fn read(message: &Message, settings: &FixSettings) -> Result<Self> {
        let id_tag = settings.order_id_tag();
        // The standard has engines write these where they have no id, so they name many orders.
        let id = message
            .get(id_tag)?
            .filter(|id| !matches!(&**id, "NONE" | "MANUAL"));
        let alias =
            client_id(message, tag::CL_ORD_ID, settings).filter(|_| id_tag.0 != tag::CL_ORD_ID.0);
        Ok(Self {
            id: id.map(String::from),
            aliases: alias.into_iter().collect(),
        })
    }

    /// Its id, or failing that its first alias.
    pub fn take_first(&mut self) -> Option<String> {
        (self.id.take()).or_else(|| (!self.aliases.is_empty()).then(|| self.aliases.remove(0)))
    }

    pub fn give_to(mut self, event: &mut pb::TradeEvent) {
        event.order_id = self.take_first().unwrap_or_default();
        event.aliases = self.aliases;
    }
}

/// The ClOrdID in `tag`, as a name of its order.
pub fn client_id(message: &Message, tag: Tag, settings: &FixSettings) -> Option<String> {
    let id = message
        .first(tag)
        .filter(|id| !matches!(&**id, "NONE" | "MANUAL" | "NOREF" | "N/A" | "0"))?;
    match settings.order_id_tag().0 == tag::CL_ORD_ID.0 {
        true => Some(id.into()),
        false => alias(tag::CL_ORD_ID, &id),
    }
}

/// `None` for an id that is too long to be one.
pub fn alias(Tag(_, name): Tag, id: &str) -> Option<String> {
    Some(format!("{name}={id}")).filter(|alias| alias.len() <= limits::ID_BYTES)
}

pub fn no_order_id(settings: &FixSettings) -> Rejection {
    Reason::Invalid.because(format!(
        "the FIX message has no {}; add it, or set input.fix.order_id_tag to the tag that names orders",
        settings.order_id_tag()
    ))
}
