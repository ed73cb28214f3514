//! Two columns of numbers from a CSV file, as spreadsheets and instruments save it.

use csv::{ReaderBuilder, StringRecord, Trim};
use unicode_normalization::UnicodeNormalization;

use super::numeral::{self, Mark};
use super::tidy::is_invisible;
use crate::diagnostic::{Fault, counted, quoted};

/// In the order of trust, since a comma may also be a decimal mark.
const DELIMITERS: [u8; 5] = *b"\t;| ,";
/// The delimiter is told from this many lines at the end, which are past any title.
const TRIAL_LINES: usize = 200;

/// Which two columns to read.
#[derive(Debug, Clone, Copy)]
pub enum Columns<'a> {
    /// There are no others.
    Only,
    /// By their places, from zero.
    Numbered([usize; 2]),
    Named([&'a str; 2]),
}

/// The numbers of one row, and its line in the file.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Row {
    pub line: usize,
    pub numbers: [f64; 2],
}

/// The rows of the data, of which there may be `limit`. The decimal `mark` is found unless it is given.
pub fn read(
    text: &str,
    columns: Columns<'_>,
    mark: Option<Mark>,
    limit: usize,
) -> Result<Vec<Row>, Fault> {
    let delimiter = delimiter(text);
    let mut records = records(text, delimiter);
    let mut header = None;
    let places = match columns {
        Columns::Only => [0, 1],
        Columns::Numbered(places) => places,
        Columns::Named(names) => {
            let (places, found) = find_header(&mut records, names)?;
            header = Some(found);
            places
        }
    };
    let pick = |record: &Record| places.map(|place| record.cell(place).to_owned());
    let mut records = records.filter(|own| !own.is_comment());

    // Titles, headers and units come before the first row that has two numbers.
    let mut before: Option<Record> = None;
    let first = loop {
        let Some(record) = records.next() else { return Err(no_data(before, places)) };
        if places.iter().all(|&place| numeral::is_number(record.cell(place))) {
            break record;
        } else if places.iter().any(|&place| !record.cell(place).is_empty()) {
            before = Some(record);
        }
    };
    // One with half of them is more likely damaged data.
    let damaged =
        before.take_if(|own| places.iter().any(|&place| numeral::is_number(own.cell(place))));
    let header = header.or(before).filter(|header| header.width() > 1);
    let width = header.as_ref().unwrap_or(&first).cells.len();

    let mut cells = Vec::new();
    for record in damaged.into_iter().chain([first]).chain(records) {
        let line = record.line;
        if matches!(columns, Columns::Only) && record.width() > 2 {
            let remedy = r#"choose two, as in `columns = ["time", "force"]` or `columns = [1, 3]`"#;
            return Err(at_row(line, &format!("has {} cells", record.width()), remedy));
        } else if delimiter == b',' && record.width() > width {
            let problem =
                format!("has {} where there are {width} above", counted(record.width(), "cell"));
            return Err(at_row(
                line,
                &problem,
                "if its numbers hold commas, save the file with semicolons",
            ));
        } else if cells.len() == limit {
            return Err(at_row(
                line,
                &format!("is past the limit of {limit} points"),
                "thin the data",
            ));
        }
        cells.extend(Some((line, pick(&record))).filter(|(_, pair)| *pair != ["", ""]));
    }
    let mark = mark.map_or_else(|| decimal_mark(&cells, delimiter), Ok)?;
    cells.iter().map(|(line, pair)| parse(*line, pair, places, mark)).collect()
}

pub fn at_row(line: usize, problem: &str, remedy: &str) -> Fault {
    Fault::of_file(format!("row {line} {problem}"), remedy)
}

fn parse(line: usize, pair: &[String; 2], places: [usize; 2], mark: Mark) -> Result<Row, Fault> {
    let [x, y] = [0, 1].map(|k| {
        let (cell, column) = (&pair[k], places[k] + 1);
        numeral::parse(cell, mark).ok_or_else(|| match cell.as_str() {
            "" => at_row(
                line,
                &format!("has nothing in column {column}"),
                "fill it in, or remove the row",
            ),
            _ if numeral::is_number(cell) => at_row(
                line,
                &format!(
                    "has {} in column {column}, but the decimal mark is `{}`",
                    quoted(cell),
                    mark.symbol()
                ),
                "use one mark throughout",
            ),
            _ => at_row(
                line,
                &format!("has {} in column {column}, which is not a finite number", quoted(cell)),
                "leave only the number, or remove the row",
            ),
        })
    });
    Ok(Row { line, numbers: [x?, y?] })
}

/// The mark of the first number that can be read with only one.
fn decimal_mark(cells: &[(usize, [String; 2])], delimiter: u8) -> Result<Mark, Fault> {
    let mut doubtful = None;
    for (line, cell) in
        cells.iter().flat_map(|(line, pair)| pair.iter().map(move |cell| (*line, cell)))
    {
        match [Mark::Point, Mark::Comma].map(|mark| numeral::parse(cell, mark)) {
            [Some(_), None] => return Ok(Mark::Point),
            [None, Some(_)] => return Ok(Mark::Comma),
            // Semicolons suggest a language in which a point groups the thousands.
            [a, b] if a != b && (cell.contains(',') || delimiter == b';') => {
                doubtful = doubtful.or(Some((line, cell)));
            }
            _ => {}
        }
    }
    doubtful.map_or(Ok(Mark::Point), |(line, cell)| {
        let problem =
            format!("has {}, whose mark may be decimal or may group thousands", quoted(cell));
        Err(at_row(
            line,
            &problem,
            r#"give the decimal mark as `decimal = ","` or `decimal = "."`"#,
        ))
    })
}

struct Record {
    line: usize,
    cells: StringRecord,
}

impl Record {
    fn cell(&self, place: usize) -> &str {
        self.cells.get(place).unwrap_or_default()
    }

    /// Up to its last cell that holds anything.
    fn width(&self) -> usize {
        self.cells.len() - self.cells.iter().rev().take_while(|cell| cell.is_empty()).count()
    }

    /// A spreadsheet's `#N/A` is none.
    fn is_comment(&self) -> bool {
        self.cell(0)
            .strip_prefix('#')
            .is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_uppercase()))
    }
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Record> {
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).trim(Trim::All).delimiter(delimiter);
    // Text in memory with rows of any length cannot fail.
    builder.from_reader(text.as_bytes()).into_records().flatten().map(move |mut cells| {
        let (line, byte) =
            cells.position().map_or((0, 0), |at| (at.line() as usize, at.byte() as usize));
        // The reader's position is before any empty lines.
        let line = line + text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        if delimiter == b' ' {
            cells = cells.iter().filter(|cell| !cell.is_empty()).collect();
        }
        Record { line, cells }
    })
}

/// The one that gives the most rows with two numbers.
fn delimiter(text: &str) -> u8 {
    let lines = text.lines().rev().filter(|line| line.contains(|c: char| c.is_ascii_digit()));
    let trial = Vec::from_iter(lines.take(TRIAL_LINES)).join("\n");
    let score = |delimiter: &u8| {
        let numbers =
            |own: Record| own.cells.iter().filter(|cell| numeral::is_number(cell)).count();
        let rows = records(&trial, *delimiter).map(numbers).filter(|&count| count >= 2).count();
        // Without any, that which is there at all gives the better message.
        (rows, *delimiter != b' ' && rows == 0 && trial.contains(char::from(*delimiter)))
    };
    DELIMITERS.into_iter().rev().max_by_key(score).unwrap_or(b',')
}

/// Takes the records up to the one that has both names. A name may be given without its case or its unit.
fn find_header(
    records: &mut impl Iterator<Item = Record>,
    names: [&str; 2],
) -> Result<([usize; 2], Record), Fault> {
    let plain = |text: &str| {
        let text =
            String::from_iter(text.trim_start_matches('#').nfkc().filter(|&c| !is_invisible(c)));
        Vec::from_iter(text.split_whitespace()).join(" ")
    };
    let loose = |text: &str| plain(text).to_lowercase();
    let bare = |text: &str| loose(text.split(['(', '[']).next().unwrap_or_default());
    let mut likeliest: Option<Record> = None;
    for mut record in records {
        if record.cell(0) == "#" {
            record.cells = record.cells.iter().skip(1).collect();
        }
        let matching = |name: &str| {
            let by = |form: &dyn Fn(&str) -> String, wanted: String| {
                Vec::from_iter(
                    (0..record.cells.len()).filter(|&place| form(record.cell(place)) == wanted),
                )
            };
            let tiers = [by(&plain, plain(name)), by(&loose, loose(name)), by(&bare, loose(name))];
            tiers.into_iter().find(|places| !places.is_empty()).unwrap_or_default()
        };
        let numbers = record.cells.iter().filter(|cell| numeral::is_number(cell)).count();
        match (&matching(names[0])[..], &matching(names[1])[..]) {
            (&[x], &[y]) => return Ok(([x, y], record)),
            ([_, ..], [_, ..]) => {
                return Err(at_row(
                    record.line,
                    "has two columns of one name",
                    "choose them by number, from 1",
                ));
            }
            _ if numbers >= 2 && numbers == record.width() && likeliest.is_some() => break,
            _ if likeliest.as_ref().is_none_or(|known| record.width() > known.width()) => {
                likeliest = Some(record)
            }
            _ => {}
        }
    }
    let known = likeliest.map_or_else(String::new, |own| {
        let cells = Vec::from_iter(own.cells.iter().take(own.width().min(12)).map(quoted));
        format!("row {} has {}; ", own.line, cells.join(", "))
    });
    let problem = format!("no row names both {} and {}", quoted(names[0]), quoted(names[1]));
    Err(Fault::of_file(
        problem,
        format!("{known}give the names as they stand, or the numbers of the columns, from 1"),
    ))
}

fn no_data(last: Option<Record>, places: [usize; 2]) -> Fault {
    let problem =
        format!("no row has numbers in the columns {} and {}", places[0] + 1, places[1] + 1);
    let seen = last.map_or_else(String::new, |own| {
        let [x, y] = places.map(|place| quoted(own.cell(place)));
        format!("row {} has {x} and {y}; ", own.line)
    });
    Fault::of_file(
        problem,
        format!("{seen}check `columns`, and leave units and dates out of the cells"),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(text: &str, columns: Columns<'_>) -> Result<Vec<[f64; 2]>, String> {
        let rows = read(text, columns, None, 3).map_err(|fault| fault.problem)?;
        Ok(rows.iter().map(|row| row.numbers).collect())
    }

    #[test]
    fn files_as_people_save_them_give_the_same_numbers() {
        for text in [
            "t,F\n0,-1.5\n0.25,1200\n",
            "t;F\n0;-1,5\n0,25;1.200\n",
            "t\tF\n0\t−1,5\n0,25\t1 200\n",
            "Run 3, rig 2\n\nt (s),F [N],\ns,N,\n,,\n0,-1.5,\n\n 2.5E-1 ,\"1,200\",\n,,\n",
            "sep=;\n\"T\";\"f\"\n\"0\";\"-1.5\"\n\"0.25\";\"+1'200\"",
            "# t F\n  0   -1.5\n# a pause\n .25  12e2\n",
        ] {
            for columns in [Columns::Only, Columns::Numbered([0, 1]), Columns::Named(["t", "F"])] {
                assert_eq!(numbers(text, columns), Ok(vec![[0.0, -1.5], [0.25, 1200.0]]), "{text}");
            }
        }
        let wide = "note,F,f,t\n\"a,\nb\",1,2,3\nc,4,5,6\nd,,7,\n";
        assert_eq!(numbers(wide, Columns::Named(["t", "F"])), Ok(vec![[3.0, 1.0], [6.0, 4.0]]));
    }

    #[test]
    fn what_is_doubtful_is_refused_by_its_row() {
        for (text, expected) in [
            ("t,F\n\n\n0,1\n\n1,n/a\n", "row 6 has `n/a` in column 2"),
            ("t,F\n0,\n1,2\n2,3\n", "row 2 has nothing in column 2"),
            ("t,F\n0,1\n1,2\nTotal,3\n", "row 4 has `Total`"),
            ("t,F\n0,1\n1,2\n#N/A,3\n", "row 4 has `#N/A`"),
            ("t,F\n0,5,1,5\n1,5,2,5\n", "row 2 has 4 cells where there are 2"),
            ("t;F\n0;1,250\n1;2,500\n", "row 2 has `1,250`, whose mark"),
            ("t;F\n0,5;1\n1.5;2\n", "row 3 has `1.5` in column 1, but"),
            ("t,F\n0,1e999\n1,2\n", "row 2 has `1e999`"),
            ("t,F,F\n0,1,2\n", "row 1 has two columns"),
            ("t,G\n0,1\n", "no row names both"),
            ("t,F\n0 s,1 N\n", "no row has numbers"),
            ("t,F\n1,1\n2,1\n3,1\n4,1\n", "row 5 is past the limit"),
        ] {
            let problem = numbers(text, Columns::Named(["t", "F"])).unwrap_err();
            assert!(problem.starts_with(expected), "{problem}");
        }
    }
}
