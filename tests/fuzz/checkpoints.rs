//! Checkpoints whose checksum is right, and whose content is not.

use hbvm::runtime::Task;
use serde_json::{Value, json};

use crate::mutation::Dice;
use crate::{SEEDS, advance, watch};

/// Changes a few values of a checkpoint's text, and makes its first line fit.
pub fn doctored(dice: &mut Dice, text: &str) -> String {
    let (header, body) = text.split_once('\n').unwrap();
    let mut content = serde_json::from_str(body).unwrap();
    (0..dice.pick(&[1, 1, 2, 4])).for_each(|_| change(dice, &mut content));
    let (version, body) = (header.split(' ').nth(1).unwrap(), content.to_string());
    format!(
        "hbvm-checkpoint {version} {} {:08x}\n{body}",
        body.len(),
        crc32fast::hash(body.as_bytes())
    )
}

fn change(dice: &mut Dice, value: &mut Value) {
    match value {
        _ if dice.below(60) == 0 => {
            *value = dice.pick(&[json!(null), json!([]), json!("1"), json!(1)])
        }
        Value::Array(items) if !items.is_empty() => {
            let place = dice.below(items.len());
            match dice.below(12) {
                0 => items.truncate(place),
                1 => items.push(items[place].clone()),
                _ => change(dice, &mut items[place]),
            }
        }
        Value::Object(map) if !map.is_empty() => {
            // A table is chosen as often as it has values.
            let weight = |value: &Value| value.as_object().map_or(1, |map| 8 * map.len());
            let keys = map.iter().flat_map(|(key, value)| vec![key.clone(); weight(value)]);
            let key = dice.pick(&keys.chain(map.keys().cloned()).collect::<Vec<_>>());
            // A billion rows are an order, and no hang.
            if key != "samples" {
                change(dice, &mut map[&key]);
            }
        }
        Value::Array(items) => {
            items.push(dice.pick(&[json!(0), json!(99), json!("1e300"), json!("-1")]))
        }
        Value::Bool(flag) => *flag = !*flag,
        Value::Number(_) => *value = dice.number().parse().unwrap_or(json!(u32::MAX)),
        // The command's note is JSON too.
        Value::String(text) if text.starts_with("{\"") => {
            let mut note = serde_json::from_str(text).unwrap();
            change(dice, &mut note);
            *text = note.to_string();
        }
        Value::String(text) if text.parse::<f64>().is_err() => *text = dice.mutate(text),
        _ => *value = dice.number().into(),
    }
}

#[test]
fn checkpoints() {
    let mut saved = Vec::new();
    for (seed, precision) in SEEDS.iter().flat_map(|seed| [(seed, "f64"), (seed, "f32")]) {
        let mut task = Task::new(seed.parse().unwrap());
        task.set("precision", precision).unwrap();
        let mut run = task.start().unwrap();
        for _ in 0..4 {
            saved.push((task.clone(), run.checkpoint().to_string()));
            let _ = run.step(&task.span().unwrap().1).unwrap();
        }
    }
    watch::each_input(2, 3000, |dice, show| {
        let (task, text) = &saved[dice.below(saved.len())];
        let text = doctored(dice, text);
        show(&format!("{}\n{text}", task.problem().source()));
        advance(task, task.resume(&text.parse()?)?)?.checkpoint();
        Ok(())
    });
}
