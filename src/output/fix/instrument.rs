//! The fields that say what was traded. What a version has no place for becomes a remark.

use ethnum::I256;

use super::fields::Fields;
use super::settings::Version;
use super::tag;
use crate::model::{Amount, Price, TradeDate};
use crate::schema::pb;

/// The values of SecurityType (167) that both versions define, and those of only one.
const TYPES_OF_BOTH: &str =
    "BA CB CD CMO CORP CP CPP CS FOR FUT MF MIO MPO MPP MPT NONE OPT PS TD WAR";
const TYPES_OF_42: &str = "FHA FHL FN GN GOVT MUNI RP RVRP SL USTB ZOO";
const TYPES_OF_44: &str = "ABS AMENDED AN BN BOX BRADY BRIDGE BUYSELL CL CMBS COFO COFP DEFLTED DINP DN \
    DUAL EUCD EUCORP EUCP EUSOV EUSUPRA FAC FADN FORWARD GO IET LOFC LQN MATURED MBS MLEG MT MTN ONITE \
    PEF PFAND PN PZFJ RAN REPLACD REPO RETIRED REV RVLV RVLVTRM SECLOAN SECPLEDGE SPCLA SPCLO SPCLT STN \
    STRUCT SUPRA SWING TAN TAXA TBA TBILL TBOND TCAL TECP TERM TINT TIPS TNOTE TPRN TRAN VRDN WITHDRN \
    XCN XLINKD YANK YCD";

/// `None` if one of the allocation's numbers cannot be read.
pub fn put(
    out: &mut Fields,
    it: &pb::Allocation,
    version: Version,
    remarks: &mut Vec<String>,
) -> Option<()> {
    out.text(
        tag::SYMBOL,
        if it.symbol.is_empty() {
            "[N/A]"
        } else {
            &it.symbol
        },
    );
    let details = it.details.clone().unwrap_or_default();
    let (types, sources) = match version {
        Version::Fix42 => (TYPES_OF_42, "1 2 3 4 5 6 7 8 9"),
        Version::Fix44 => (TYPES_OF_44, "1 2 3 4 5 6 7 8 9 A B C D E F G H I J"),
    };
    out.text(tag::SECURITY_ID, &details.security_id);
    for (tag, name, code, lists) in [
        (
            tag::SECURITY_ID_SOURCE,
            "security id source",
            &details.security_id_source,
            [sources, ""],
        ),
        (
            tag::SECURITY_TYPE,
            "security type",
            &details.security_type,
            [TYPES_OF_BOTH, types],
        ),
    ] {
        if lists
            .iter()
            .flat_map(|it| it.split_whitespace())
            .any(|it| it == code)
        {
            out.put(tag, code);
        } else if !code.is_empty() {
            remarks.push(format!("{name} {code}"));
        }
    }
    if !details.maturity.is_empty() && put_maturity(out, &details.maturity, version).is_none() {
        remarks.push(format!("maturity {}", details.maturity));
    }
    match details.put_or_call() {
        pb::PutOrCall::Put => out.put(tag::PUT_OR_CALL, 0),
        pb::PutOrCall::Call => out.put(tag::PUT_OR_CALL, 1),
        pb::PutOrCall::Unspecified => {}
    }
    if !details.strike.is_empty() {
        out.put(tag::STRIKE_PRICE, details.strike.parse::<Price>().ok()?);
    }
    put_multiplier(out, it, &details)?;
    out.text(tag::SECURITY_DESC, &details.description);
    Some(())
}

/// Writes nothing unless the text is a month or a day.
fn put_maturity(out: &mut Fields, maturity: &str, version: Version) -> Option<()> {
    let digits = maturity.replace('-', "");
    let (month, day) = digits.split_at_checked(6)?;
    format!("{month}{}", if day.is_empty() { "01" } else { day })
        .parse::<TradeDate>()
        .ok()?;
    out.put(tag::MATURITY_MONTH_YEAR, month);
    match version {
        _ if day.is_empty() => {}
        Version::Fix42 => out.put(tag::MATURITY_DAY, day.trim_start_matches('0')),
        Version::Fix44 => out.put(tag::MATURITY_DATE, &digits),
    }
    Some(())
}

/// It takes in a factor from the settings, so that the receiver's arithmetic gives the principal.
fn put_multiplier(out: &mut Fields, it: &pb::Allocation, details: &pb::Details) -> Option<()> {
    let multiplier: Amount = match (&*it.principal_factor, details.price_type()) {
        ("", _) if details.multiplier.is_empty() => return Some(()),
        ("", _) => details.multiplier.parse().ok()?,
        (factor, pb::PriceType::PercentOfPar) => {
            Amount::from_atoms(factor.parse::<Amount>().ok()?.atoms() * I256::new(100))
        }
        (factor, _) => factor.parse().ok()?,
    };
    if !details.multiplier.is_empty() || multiplier.atoms() != Amount::step(0) {
        out.put(tag::CONTRACT_MULTIPLIER, multiplier);
    }
    Some(())
}
