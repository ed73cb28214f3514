//! Prints how much faster than the fastest peer each kernel is.

use benches::contest::{Row, Timed};
use benches::contests;
use benches::timing::{format_seconds, three_digits};
use clap::Parser;
use clap::builder::PossibleValuesParser;

/// Runs our kernels and their peers in turn, on one thread, to the same achieved error.
#[derive(Parser)]
struct Arguments {
    /// The contests to hold (default: all)
    #[arg(value_parser = PossibleValuesParser::new(contests::ALL.map(|(name, _)| name)))]
    names: Vec<String>,
    /// Print a JSON list, with every peer, instead of the table
    #[arg(long)]
    json: bool,
}

fn main() -> benches::Result<()> {
    let Arguments { names, json } = Arguments::parse();
    let is_chosen = |name: &str| names.is_empty() || names.iter().any(|chosen| chosen == name);
    let chosen = contests::ALL.into_iter().filter(|(name, _)| is_chosen(name));
    let rows =
        chosen.map(|(name, prepare)| prepare()?.hold(name)).collect::<benches::Result<Vec<_>>>()?;
    if json {
        println!("{}", serde_json::to_string_pretty(&rows)?);
    } else {
        print_table(&rows);
    }
    Ok(())
}

fn print_table(rows: &[Row]) {
    let line = |name: &str,
                setup: &str,
                ours: [String; 3],
                peer: &str,
                theirs: [String; 3],
                ratio: &str,
                goal: &str| {
        let [ours, theirs] = [ours, theirs]
            .map(|[time, count, error]| format!("{time:>8} | {count:>9} | {error:>7}"));
        println!(
            "| {name:<17} | {setup:>8} | {ours} | {peer:<21} | {theirs} | {ratio:>6} | {goal:>4} |"
        );
    };
    let cells = |timed: &Timed| {
        [
            format_seconds(timed.seconds),
            format!("{:.0}", timed.score.evaluations),
            format!("{:.0e}", timed.score.error),
        ]
    };
    let heads = || ["time", "evals", "error"].map(String::from);
    line("name", "set-up", heads(), "fastest peer", heads(), "ratio", "goal");
    let rules = || ["--:"; 3].map(String::from);
    line("---", "--:", rules(), "---", rules(), "--:", "--:");
    for row in rows {
        let (peer, setup) = (&row.peers[0], format_seconds(row.setup_seconds));
        line(
            row.name,
            &setup,
            cells(&row.ours),
            &peer.method,
            cells(peer),
            &three_digits(row.ratio),
            &row.goal.to_string(),
        );
    }
}
