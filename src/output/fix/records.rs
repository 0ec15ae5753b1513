//! An allocation's FIX messages as records, which follow from its own record alone.

use super::{FixOutputSettings, Occasion};
use crate::output::record::{Headers, Record, header};
use crate::schema::pb;

impl FixOutputSettings {
    /// `headers` are the allocation's, and no value has more than `most` bytes.
    pub fn records(
        &self,
        it: &pb::Allocation,
        headers: &Headers,
        most: usize,
    ) -> Option<Vec<Record>> {
        let messages = self.messages(it, Occasion::of(headers, 0), most)?;
        let values: Vec<&[u8]> = messages
            .iter()
            .flat_map(|it| it.as_bytes().chunks(most))
            .collect();
        let record = |(value, part): (&&[u8], usize)| Record {
            key: Some(it.order_id.as_bytes().into()),
            value: Some(value.to_vec()),
            headers: (headers.clone())
                .with(header::ALLOCATION_ID, &it.allocation_id)
                .with(header::PART, part)
                .with(header::PARTS, values.len()),
        };
        Some(values.iter().zip(1..).map(record).collect())
    }
}
