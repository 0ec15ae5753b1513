//! Avro records as values for a mapping.

use std::fmt::Display;

use apache_avro::Schema;
use apache_avro::reader::datum::GenericDatumReader;
use apache_avro::schema::ResolvedSchema;
use apache_avro::types::Value as Datum;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::input::mapping::{Number, Value, base64};
use crate::model::{Reason, Rejection};

pub struct AvroSchema {
    root: &'static Schema,
    names: ResolvedSchema<'static>,
    reader: GenericDatumReader<'static>,
}

impl AvroSchema {
    pub fn parse(text: &str, references: &[(String, String)]) -> Result<Self, apache_avro::Error> {
        let (root, referred) =
            Schema::parse_str_with_list(text, references.iter().map(|it| &it.1))?;
        Self::new(root, referred)
    }

    pub fn new(root: Schema, mut schemas: Vec<Schema>) -> Result<Self, apache_avro::Error> {
        schemas.push(root);
        // The crate's reader borrows its schemas, and a source keeps each until the process ends.
        let schemas: &'static [Schema] = schemas.leak();
        let root = &schemas[schemas.len() - 1];
        let resolve = || ResolvedSchema::new_with_schemata(schemas.iter().collect());
        let reader = GenericDatumReader::builder(root).resolved_writer_schemata(resolve()?);
        Ok(Self {
            root,
            names: resolve()?,
            reader: reader.build()?,
        })
    }

    pub fn read(&self, mut bytes: &[u8]) -> Result<Value, Rejection> {
        let datum = self.reader.read_value(&mut bytes).map_err(misfit)?;
        if !bytes.is_empty() {
            return Err(misfit(format_args!("{} bytes are left over", bytes.len())));
        }
        self.value(&datum)
    }

    pub fn value(&self, datum: &Datum) -> Result<Value, Rejection> {
        self.convert(datum, self.root)
    }

    /// A decimal has its scale in the schema alone, so the two are walked together.
    fn convert(&self, datum: &Datum, schema: &Schema) -> Result<Value, Rejection> {
        match (datum, schema) {
            (_, Schema::Ref { name }) => {
                let named = self.names.get_names().get(name);
                self.convert(
                    datum,
                    named.ok_or_else(|| misfit(format_args!("it lacks {name}")))?,
                )
            }
            (Datum::Union(at, inner), Schema::Union(union)) => {
                self.convert(inner, union.get_variant(*at as usize).map_err(misfit)?)
            }
            (Datum::Record(members), Schema::Record(record)) => {
                (members.iter().zip(&record.fields))
                    .map(|((name, it), field)| Ok((name.into(), self.convert(it, &field.schema)?)))
                    .collect::<Result<_, _>>()
                    .map(Value::object)
            }
            (Datum::Map(members), Schema::Map(map)) => (members.iter())
                .map(|(name, it)| Ok((name.into(), self.convert(it, &map.types)?)))
                .collect::<Result<_, _>>()
                .map(Value::object),
            (Datum::Array(items), Schema::Array(array)) => items
                .iter()
                .map(|it| self.convert(it, &array.items))
                .collect(),
            _ => {
                scalar(datum, schema).ok_or_else(|| misfit("a value is cut short or out of range"))
            }
        }
    }
}

fn scalar(datum: &Datum, schema: &Schema) -> Option<Value> {
    let time = |count: i64, nanoseconds: i128| {
        Timestamp::from_nanosecond(i128::from(count) * nanoseconds).ok()
    };
    let civil =
        |count, nanoseconds| time(count, nanoseconds).map(|it| TimeZone::UTC.to_datetime(it));
    Some(match (datum, schema) {
        (Datum::Null, Schema::Null) => Value::Null,
        (Datum::Boolean(flag), _) => (*flag).into(),
        (Datum::Int(whole) | Datum::TimeMillis(whole), _) => i64::from(*whole).into(),
        (Datum::Long(whole) | Datum::TimeMicros(whole), _) => (*whole).into(),
        (Datum::Float(float), _) => Value::float(float),
        (Datum::Double(float), _) => Value::float(float),
        (Datum::Decimal(decimal), Schema::Decimal(kind)) => Value::Number(Number::of_unscaled(
            &Vec::try_from(decimal).ok()?,
            kind.scale as i64,
        )?),
        (Datum::BigDecimal(decimal), _) => Value::Number(Number::written(&decimal.to_string())),
        (Datum::String(text) | Datum::Enum(_, text), _) => Value::text(text),
        (Datum::Uuid(id), _) => id.to_string().into(),
        (Datum::Bytes(bytes) | Datum::Fixed(_, bytes), _) => base64(bytes),
        (Datum::Duration(duration), _) => base64(&<[u8; 12]>::from(*duration)),
        (Datum::Date(days), _) => civil((*days).into(), 86_400_000_000_000)?
            .date()
            .to_string()
            .into(),
        (Datum::TimestampMillis(count), _) => time(*count, 1_000_000)?.to_string().into(),
        (Datum::TimestampMicros(count), _) => time(*count, 1_000)?.to_string().into(),
        (Datum::TimestampNanos(count), _) => time(*count, 1)?.to_string().into(),
        (Datum::LocalTimestampMillis(count), _) => civil(*count, 1_000_000)?.to_string().into(),
        (Datum::LocalTimestampMicros(count), _) => civil(*count, 1_000)?.to_string().into(),
        (Datum::LocalTimestampNanos(count), _) => civil(*count, 1)?.to_string().into(),
        _ => return None,
    })
}

pub fn misfit(cause: impl Display) -> Rejection {
    Reason::Malformed.because(format!("the record does not fit its Avro schema: {cause}"))
}
