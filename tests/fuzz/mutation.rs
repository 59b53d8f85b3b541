//! Random changes to text, most of which leave it well-formed.

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};

/// None is a size that would be allowed and take long.
const NUMBERS: &str = "0 1 2 3 7 40 -1 -0.0 0.5 0.1 1e-3 1e-9 1e-17 1e-45 1e-160 1e-308 5e-324 1e-999 \
    1e9 1e18 4294967296 9223372036854775807 18446744073709551615 1e39 1e154 1.7e308 -1e308 1e999 inf nan";
const FUNCTIONS: &str = "sqrt cbrt exp expm1 ln log1p sin cos tan asin acos atan sinh cosh tanh acosh \
    atanh abs sign step floor - 1/";
const OPERATORS: [&str; 6] = ["+", "-", "*", "/", "^", "%"];
const SCRAPS: &str = "( ) [ ] [[ { } , . .. = \" ' \"\"\" \\ # < >= ² − π \u{0} \u{202e} \u{feff} é 😀 t pi i in \
    sum( if( max( mod( true \n \r";

pub struct Dice(ChaCha8Rng);

impl Dice {
    pub fn new(stream: u64, number: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(stream << 56 | number))
    }

    pub fn below(&mut self, end: usize) -> usize {
        (self.0.next_u64() % end as u64) as usize
    }

    pub fn pick<V: Clone>(&mut self, items: &[V]) -> V {
        items[self.below(items.len())].clone()
    }

    /// One of the words that spaces part.
    pub fn word<'w>(&mut self, words: &'w str) -> &'w str {
        self.pick(&words.split(' ').collect::<Vec<_>>())
    }

    pub fn number(&mut self) -> &'static str {
        self.word(NUMBERS)
    }

    /// Changes a few words or lines, and now and then a byte.
    pub fn mutate_file(&mut self, text: &str, donors: &[&str]) -> Vec<u8> {
        let mut lines: Vec<_> =
            text.lines().filter(|it| !it.starts_with('#')).map(String::from).collect();
        for _ in 0..self.pick(&[1, 1, 2, 2, 3, 6]) {
            let place = self.below(lines.len());
            match self.below(16) {
                0 => lines[place].clear(),
                1 => {
                    let donor: Vec<_> = self.pick(donors).lines().collect();
                    lines.insert(place, self.pick(&donor).into());
                }
                _ => lines[place] = self.mutate(&lines[place]),
            }
        }
        let mut bytes = lines.join("\n").into_bytes();
        let place = self.below(bytes.len());
        match self.below(40) {
            0 => bytes.truncate(place),
            1 | 2 => bytes[place] = self.below(256) as u8,
            _ => {}
        }
        bytes
    }

    /// Changes one word, mostly for another of its kind.
    pub fn mutate(&mut self, text: &str) -> String {
        let words = words(text);
        let mut changed: Vec<String> = words.iter().map(|word| word.to_string()).collect();
        let is_number = |word: &str| word.starts_with(|c: char| c.is_ascii_digit());
        let is_name = |word: &str| word.starts_with(char::is_alphabetic);
        // The keys come before the first `=`, and a change there is mostly refused at once.
        let first = words.iter().position(|word| *word == "=").filter(|_| self.below(8) > 0);
        let places: Vec<_> = (first.unwrap_or(0)..words.len())
            .filter(|&i| is_number(words[i]) || is_name(words[i]) || OPERATORS.contains(&words[i]))
            .collect();
        if places.is_empty() || self.below(6) == 0 {
            let place = self.below(words.len() + 1);
            let end = words.len().min(place + self.below(3));
            changed.splice(place..end, [self.word(SCRAPS).into()]);
            return changed.concat();
        }
        let place = self.pick(&places);
        let (word, other) = (words[place], words[self.pick(&places)]);
        let is_quoted = words[..place].iter().filter(|word| **word == "\"").count() % 2 == 1;
        changed[place] = match self.below(6) {
            _ if OPERATORS.contains(&word) => self.pick(&OPERATORS).into(),
            _ if words.get(place + 1) == Some(&"(") => self.word(FUNCTIONS).into(),
            0 | 1 if is_quoted => format!("{}({word})", self.word(FUNCTIONS)),
            2 if is_quoted => {
                let operand = if self.below(3) == 0 { "t" } else { self.number() };
                format!("({word}{}{operand})", self.pick(&OPERATORS))
            }
            3 | 4 if is_name(word) && is_name(other) => other.into(),
            _ => self.number().into(),
        };
        changed.concat()
    }
}

/// Names, numbers and single characters.
fn words(mut text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    while let Some(first) = text.chars().next() {
        let end = text.find(|c: char| !(c.is_alphanumeric() || c == '_' || c == '.'));
        let end = end.unwrap_or(text.len());
        let end = text[..end].find("..").unwrap_or(end).max(first.len_utf8());
        words.push(&text[..end]);
        text = &text[end..];
    }
    words
}
