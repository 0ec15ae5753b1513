//! What a platform sends for one order, chain or block, in the notation of [`event`].
//!
//! A story has only events whose order of arrival does not matter, in two acts: the second has
//! those that must come after the first.

use fastrand::Rng;

use super::super::{Output, Reason, book, event};
use crate::model::TradeDate;

pub struct Story<'a> {
    pub acts: [Vec<String>; 2],
    random: &'a mut Rng,
    monday: TradeDate,
    serial: u32,
    has_cumulative: bool,
    /// The act that has amendments. Arrival decides which of two kinds a total counts.
    amended_in: usize,
}

/// A fill as it stands: the ids that it has had, its quantity and its price.
type Trade = (Vec<String>, u64, u64);

/// An order under all its names, the last of which is its present one.
#[derive(Default)]
struct Chain {
    names: Vec<String>,
    trades: Vec<Trade>,
    earlier: u64,
}

impl Chain {
    fn filled(&self) -> u64 {
        self.trades.iter().map(|it| it.1).sum()
    }
}

impl<'a> Story<'a> {
    pub fn new(random: &'a mut Rng, monday: TradeDate) -> Self {
        let (has_cumulative, amended_in) = (random.u8(..4) == 0, random.usize(..2));
        let mut story = Self {
            acts: Default::default(),
            random,
            monday,
            serial: 0,
            has_cumulative,
            amended_in,
        };
        match story.random.u8(..9) {
            8 => story.completed_short(),
            0 => story.ended_and_carried_on(),
            1 => story.stated_totals(),
            2 => story.whole_in_one_event(),
            3 | 4 => story.orders(3),
            _ => story.orders(1),
        }
        story
    }

    fn one_in(&mut self, count: u8) -> bool {
        self.random.u8(..count) == 0
    }

    fn id(&mut self, kind: &str) -> String {
        self.serial += 1;
        format!("{kind}{}", self.serial)
    }

    fn order_id(&mut self) -> String {
        format!("{}.{}", self.id("O"), self.monday)
    }

    /// A power of two that nothing else has, so that no fills add up to a figure by chance.
    fn trade(&mut self) -> Trade {
        let id = self.id("X");
        let long = format!("{}:{id:0>9}", self.monday);
        (vec![long], 64 << (self.serial % 50), self.random.u64(1..50))
    }

    fn say(&mut self, act: usize, name: &str, text: &str) {
        self.acts[act].push(format!("{name}/{} {text}", self.monday));
    }

    fn say_of(&mut self, act: usize, chain: &Chain, text: &str) {
        let name = chain.names[self.random.usize(..chain.names.len())].clone();
        self.say(act, &name, text);
    }

    fn chain(&mut self) -> Chain {
        Chain {
            names: vec![self.order_id()],
            ..Chain::default()
        }
    }

    fn fills(&mut self, chain: &mut Chain) {
        for _ in 0..self.random.u8(1..3) {
            chain.trades.push(self.trade());
            let (ids, quantity, price) = chain.trades.last().unwrap();
            let cumulative = self.has_cumulative.then(|| format!(" {}", chain.filled()));
            let text = format!(
                "fill {} {quantity}@{price}{} +symbol=ES +account=S{}",
                ids[0],
                cumulative.unwrap_or_default(),
                self.monday
            );
            self.say(0, chain.names.last().unwrap(), &text);
        }
    }

    fn amendment(&mut self, chain: &mut Chain, at: usize) -> String {
        let is_bust = self.one_in(3);
        let ids = &chain.trades[at].0;
        let named = &ids[if is_bust {
            ids.len() - 1
        } else {
            self.random.usize(..ids.len())
        }];
        let named = named[if self.one_in(3) { named.len() - 9 } else { 0 }..].to_owned();
        if is_bust {
            chain.trades.remove(at);
            return format!("bust {named}");
        }
        let (id, quantity, price) = self.trade();
        chain.trades[at] = ([&chain.trades[at].0[..], &id].concat(), quantity, price);
        format!(
            "fix {} {named} {quantity}@{price} +version={}",
            id[0], self.serial
        )
    }

    /// Whether a cumulative quantity counts an amendment is for arrival to decide.
    fn amend(&mut self, act: usize, chain: &mut Chain) {
        while act == self.amended_in
            && !self.has_cumulative
            && !chain.trades.is_empty()
            && self.one_in(2)
        {
            let at = self.random.usize(..chain.trades.len());
            let mut text = self.amendment(chain, at);
            if at > 0 && text.starts_with("bust") && chain.trades[0].0.len() == 1 {
                text += &format!(" & bust {}", chain.trades.remove(0).0[0]);
            }
            self.say_of(act, chain, &text);
        }
    }

    fn traded_chain(&mut self) -> Chain {
        let mut chain = self.chain();
        let (first, sunday) = (chain.names[0].clone(), self.monday.plus(-1).unwrap());
        if !self.has_cumulative && self.one_in(5) {
            let (ids, quantity, price) = self.trade();
            let trade = format!("{} {quantity}@{price}", ids[0]);
            if self.one_in(2) {
                self.acts[0].push(format!("{first}/{sunday} fill {trade} +inferred"));
                chain.trades.push((ids, quantity, price));
            } else {
                let day = [
                    format!("fill {trade}"),
                    format!("since {quantity}"),
                    "split D:1".into(),
                ];
                self.acts[0].extend(day.map(|it| format!("{first}/{sunday} {it}")));
                chain.earlier = quantity;
            }
        }
        self.fills(&mut chain);
        while chain.earlier == 0 && chain.names.len() < 4 && self.one_in(3) {
            let (old, new) = (chain.names.last().unwrap().clone(), self.order_id());
            if self.one_in(2) {
                self.say(0, &old, &format!("names +alias={new}"));
                chain.names.insert(0, new);
            } else {
                self.say(0, &new, &format!("names +continues={old}"));
                chain.names.push(new);
                self.fills(&mut chain);
            }
        }
        self.amend(0, &mut chain);
        chain
    }

    fn orders(&mut self, most: usize) {
        let count = self.random.usize(most.min(2)..=most);
        let mut chains: Vec<_> = (0..count).map(|_| self.traded_chain()).collect();
        let is_closed = self.one_in(3);
        for chain in chains.iter().filter(|it| !is_closed || it.earlier > 0) {
            self.say(
                0,
                chain.names.last().unwrap(),
                &format!("done {}", chain.earlier + chain.filled()),
            );
        }
        // Two orders that are both booked stay apart, so a close waits for all names.
        let is_plain = chains.iter().all(|it| it.names.len() == 1)
            && !self.acts[0].concat().contains("inferred");
        let act = usize::from(!is_plain || self.one_in(2));
        self.acts[act].extend(is_closed.then(|| format!("O/{} close", self.monday)));
        match self.random.u8(..8) {
            0 => self.say_of(0, &chains[0], "leg"),
            1 if count == 1
                && chains[0].names.len() == 1
                && !self.acts[0].concat().contains("inferred") =>
            {
                self.say_of(0, &chains[0], "details +symbol=NQ");
                self.say(
                    1,
                    chains[0].names.last().unwrap(),
                    &format!("restate ES +account=S{}", self.monday),
                );
            }
            _ => {}
        }
        chains.iter_mut().for_each(|it| self.amend(1, it));
        self.give_accounts(&mut chains);
    }

    fn scheme(&mut self) {
        self.acts[0].push(format!("scheme S{} S1:1 S2:1", self.monday));
    }

    fn give_accounts(&mut self, chains: &mut [Chain]) {
        let way = self.random.u8(..9);
        if way == 0 || self.one_in(3) {
            self.scheme();
        }
        let asked = 1u64 << 60;
        let instructions = match way {
            0 => Vec::new(),
            1 => (1..4)
                .map(|it| format!("split V{it}:1 +version={it}"))
                .collect(),
            2 => (1..4)
                .map(|it| format!("split R{it}:1 +id=I{it} +replaces=I{}", it - 1))
                .collect(),
            3 => vec![
                "split W:1 +id=I +version=1".into(),
                "withdraw I".into(),
                "split A:1 +version=2".into(),
            ],
            4 => vec!["split W:1 +id=I".into(), "withdraw I".into()],
            5 => ["F1", "F2"]
                .map(|it| format!("for {it}:{asked} +id=F +fragment={}", 2 * asked))
                .into(),
            6 if chains.len() == 1 => (1..3)
                .map(|it| format!("before P{it}:1 +version={it}"))
                .collect(),
            7 => vec![
                "split R1:1 +id=I1".into(),
                "split R2:1 +id=I2 +replaces=I1".into(),
            ],
            _ => vec!["split A:1 B:1".into(), "before P:1".into()],
        };
        for text in instructions {
            if way == 7 {
                chains.rotate_left(1);
            }
            let others = chains[1..]
                .iter()
                .filter(|_| !text.starts_with("withdraw") && !text.starts_with("before"));
            let others: String = others
                .map(|it| match way {
                    5 => &it.names[0],
                    _ => self.random.choice(&it.names).unwrap(),
                })
                .map(|name| format!(" +with={name}"))
                .collect();
            match way {
                // A lost link would take the middle one from the two that it puts in order.
                2 => self.say(0, &chains[0].names[0], &(text + &others)),
                _ => self.say_of(0, &chains[0], &(text + &others)),
            }
        }
    }

    /// The venue ends the replaced order, and the new one counts on from it or from zero.
    fn ended_and_carried_on(&mut self) {
        self.scheme();
        let mut chain = self.chain();
        self.fills(&mut chain);
        let (old, new) = (chain.names[0].clone(), self.order_id());
        self.say(0, &old, &format!("done {}", chain.filled()));
        self.say(0, &new, &format!("names +continues={old}"));
        if self.one_in(2) {
            chain = Chain::default();
        }
        chain.names.push(new.clone());
        self.fills(&mut chain);
        self.say(0, &new, &format!("done {}", chain.filled()));
    }

    /// The completion agrees with the fills that come, and only their cumulative quantities do not.
    fn completed_short(&mut self) {
        let chain = self.chain();
        for text in ["fill X1 1@7 1", "fill X3 4@7 7", "done 5", "split A:1"] {
            self.say_of(0, &chain, text);
        }
    }

    fn whole_in_one_event(&mut self) {
        let mut chain = self.chain();
        chain.trades = vec![self.trade(), self.trade()];
        let fills = chain
            .trades
            .iter()
            .map(|(ids, quantity, price)| format!(" {} {quantity}@{price}", ids[0]));
        self.say_of(
            0,
            &chain,
            &format!("done {}{}", chain.filled(), fills.collect::<String>()),
        );
        self.say_of(0, &chain, "split A:1");
        self.amend(1, &mut chain);
    }

    /// The instruction states the totals, rightly or a hundred times too high, and may list the fills.
    fn stated_totals(&mut self) {
        let mut chain = self.chain();
        chain.trades = (1..4)
            .map(|it| (vec![format!("X{it}")], 1 << it, 7))
            .collect();
        let listed = chain
            .trades
            .iter()
            .map(|it| format!(" +execution={}@7", it.1))
            .collect::<String>();
        let (is_wrong, lists) = (self.one_in(3), self.one_in(2));
        let average = if is_wrong { 700 } else { 7 };
        self.say_of(
            0,
            &chain,
            &format!(
                "split A:1 +block=14@{average}{}",
                if lists { &listed } else { "" }
            ),
        );
        for (ids, quantity, _) in chain.trades.clone() {
            if !lists || self.one_in(2) {
                self.say_of(0, &chain, &format!("fill {} {quantity}@7", ids[0]));
            }
        }
        if !is_wrong {
            self.say_of(1, &chain, "bust X2");
            return self.say_of(1, &chain, "fix C X1 2@9 +version=1");
        }
        self.say_of(0, &chain, "done 14");
        let mut trial = book();
        self.acts[0]
            .iter()
            .for_each(|it| drop(trial.apply(&event(it), 0)));
        let Some(Output::Exception(flag)) = trial.take_outputs().last() else {
            panic!("{:?}", self.acts)
        };
        assert_eq!(flag.reason, Reason::Mismatch);
        self.say_of(
            1,
            &chain,
            &format!("accept {}", flag.detail.rsplit('"').nth(1).unwrap()),
        );
    }
}
