use std::f64::consts::{PI, TAU};

use ::esc::{Design, Law};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const ODE: &str = r#"title = "Café"
[parameters]
gain = "2*half" # déjà vu
half = 0.25
[let]
force = "-gain*speed"
speed = "abs(v) + t"
[ode]
states = ["x", "v"]
rhs = ["v", "force"]
initial = [-1.5, "pi"]
end = 10
"#;

const FUNCTION: &str = "[function]\nvariables = ['x', 'y']\noutputs = 'x*y'\npoints = [1, 2]\n";
const PERIODIC: &str = "[periodic]\nstates = 'x'\nf = 'x + 10*t + 100*eps'\nperiod = '2*pi'\ninitial = 1\neps = [0.1, 0.05]\nhorizon = 2\n";
const ESC: &str = "[esc]\nstates = ['x', 'y']\nobjective = 'x*y'\nlaw = 'law1'\nomega = 100\ninitial = [1, 2]\nend = 3\n";

const IMPACT: &str = "[ode]\nstates = ['x', 'y']\nrhs = ['y', 'floor(t) - atan2(x, y)']\ninitial = [1, 2]\nend = 3\ntimes = [1, 2]\nsensitivities = 'x'\n[[ode.reset]]\nwhen = 'x < 0 and not (y > 0)'\nset = { y = '-y' }\n[plot]\ncurves = 'x*t'\nwindow = [1, 2]\nphase = ['x', 'y']\n[solver]\nmethod = 'taylor'\n";
const RESPONSE: &str = "[parameters]\np = 1\n[oscillator]\ncoordinates = 'x'\nvelocities = 'y'\naccelerations = 'cos(p*t) - x'\nfrequency = 'p'\nharmonics = 1\norder = 3\n[steady]\nbox = [[-1, 1], [-2, 2]]\nstarts = [0, 1]\n[sweep]\nparameter = 'p'\nrange = [1, 2]\n[plot]\ncurves = 'x'\n";
const PLANT: &str = "[esc]\nstates = 'x'\nobjective = 'mod(y, 2)'\nlaw = 'classic'\namplitude = 0.1\nwashout = 1\nlowpass = 2\nmaximise = true\nomega = 9\ninitial = 1\nend = 3\n[esc.plant]\nstates = 'y'\nrhs = 'x - y'\ninitial = 0\n";
const SAMPLES: [&str; 7] = [ODE, FUNCTION, PERIODIC, ESC, IMPACT, RESPONSE, PLANT];

fn read(bytes: impl AsRef<[u8]>) -> Result<Study, InputError> {
    Study::from_bytes(Path::new("study.toml"), bytes.as_ref())
}

macro_rules! read_as {
    ($kind:ident, $text:expr) => {
        match read($text).unwrap().kind {
            Kind::$kind(study) => study,
            other => panic!("{other:?}"),
        }
    };
}

fn assert_is_the_sample(bytes: impl AsRef<[u8]>) {
    assert_eq!(read(&bytes).unwrap().title.unwrap(), "Café");
    let ode = read_as!(Ode, bytes);
    assert_eq!((ode.initial, ode.start, ode.end), (vec![-1.5, PI], 0.0, 10.0));
    assert_eq!(ode.equations.rhs.apply(&[7.0, -2.0, 4.0]).unwrap(), [-2.0, -3.0]);
}

#[test]
fn every_encoding_gives_the_same_study() {
    assert_is_the_sample(ODE);
    assert_is_the_sample(encoding_rs::WINDOWS_1252.encode(ODE).0);
    for mark in ["", "\u{feff}"] {
        for newline in ["\r\n", "\r"] {
            let text = mark.to_owned() + &ODE.replace('\n', newline);
            assert_is_the_sample(&text);
            assert_is_the_sample(
                text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
            );
            assert_is_the_sample(
                text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(),
            );
        }
    }
}

#[test]
fn a_guessed_encoding_is_disclosed_unless_only_comments_need_it() {
    let stray_in_comment = [ODE.as_bytes(), b"# caf\xe9"].concat();
    assert_is_the_sample(&stray_in_comment);
    assert_eq!(read(stray_in_comment).unwrap().caveat, None);
    let legacy = encoding_rs::WINDOWS_1252.encode(ODE).0;
    assert!(read(&legacy).unwrap().caveat.unwrap().contains("Windows-1252"));
    assert!(read([&legacy[..], b"="].concat()).unwrap_err().to_string().contains("Windows-1252"));
}

#[test]
fn a_legacy_encoding_is_detected_and_named() {
    for (name, title) in [
        ("Windows-1251", "Сухое трение"),
        ("Windows-1253", "Ξηρή τριβή"),
        ("Windows-1255", "חיכוך יבש"),
        ("GBK", "干摩擦振子"),
        ("EUC-KR", "건조 마찰 진동자"),
        // The second byte of 表 is a backslash.
        ("Shift_JIS", "乾燥摩擦の表"),
        ("Windows-1252", "µ = 0.1"),
        ("Windows-1252", "2×x²"),
        ("Windows-1252", "naïve"),
        ("Windows-1252", "No. #1, café"),
    ] {
        let encoding = encoding_rs::Encoding::for_label(name.as_bytes()).unwrap();
        let text = format!("title = \"{title}\"\n{FUNCTION}");
        let study = read(encoding.encode(&text).0).unwrap();
        assert_eq!(study.title.unwrap(), title);
        assert!(study.caveat.unwrap().contains(name), "{title}");

        let faulty = text.replace("x*y", "x*z");
        let message = read(encoding.encode(&faulty).0).unwrap_err().to_string();
        assert!(message.starts_with("study.toml:4:14: unknown name") && message.contains(name));
    }
}

#[test]
fn legacy_text_pasted_into_utf_8_spoils_nothing_else() {
    let comment = encoding_rs::WINDOWS_1251.encode("# сухое трение без смазки\n").0;
    let titled = read(["title = 'ω' ".as_bytes(), &comment, FUNCTION.as_bytes()].concat()).unwrap();
    assert_eq!((titled.title.as_deref(), titled.caveat), (Some("ω"), None));

    // The comment is detected as Windows-1251, which has a letter in the place of `²`.
    let (head, tail) = FUNCTION.split_once("*y").unwrap();
    let study = read_as!(Function, [&comment, head.as_bytes(), b"\xb2", tail.as_bytes()].concat());
    assert_eq!(study.function.apply(&[3.0, 5.0]).unwrap(), [9.0]);
}

#[test]
fn a_line_is_quoted_as_typed_with_its_true_column() {
    for (line, column, indent, length, said) in [
        ("ω = 'gian'", 6, 5, 4, "unknown name"),
        ("ω\u{a0}= “2² − gian” # ½", 11, 10, 4, "unknown name"),
        ("x² = 1", 1, 0, 2, "not a name"),
        ("a = [.5, −.5, 2.] b", 19, 18, 1, "not valid TOML"),
        ("速度 = '速度2'", 7, 8, 5, "unknown name"),
        ("a = # later", 5, 4, 1, "not valid TOML"),
        ("a = ['#1'; 2]", 10, 9, 1, "separate items"),
        ("a = ['5%', 2*pi]", 12, 11, 4, "in quotes"),
    ] {
        let text = format!("[parameters] # ω\nκ = .5\n{line}\n{FUNCTION}");
        let message = read(text).unwrap_err().to_string();
        let marks = " ".repeat(indent) + &"^".repeat(length);
        assert!(
            message.starts_with(&format!("study.toml:3:{column}: "))
                && message.contains(said)
                && message.ends_with(&format!("  line 3 | {line}\n         | {marks}")),
            "{message}"
        );
    }
}

#[test]
fn a_late_refusal_quotes_the_line_as_typed() {
    let study = read(format!("# ω\n{}", PERIODIC.replace("'2*pi'", ".5e0"))).unwrap();
    let message = study.reject("period", "wrong", "mend it").to_string();
    assert!(message.ends_with("line 5 | period = .5e0\n         |          ^^^^"), "{message}");
}

#[test]
fn every_way_of_typing_gives_the_same_study() {
    for (clean, typed) in [
        ("gain", "κ"),
        ("half", "moitié"),
        ("-", "−"),
        ("*", " × "),
        ("*", ".*"),
        (" = ", "\u{a0}=\t"),
        ("0.25", ".25"),
        ("\"pi\"", "“π”"),
        ("\"force\"", "\"\"\"\n  \\u0066orce\"\"\""),
    ] {
        assert_is_the_sample(ODE.replace(clean, typed));
    }
}

#[test]
fn a_message_gives_the_file_the_line_the_text_and_a_remedy() {
    let error = read(ODE.replace("-gain", "−gian")).unwrap_err();
    let expected = "study.toml:6:11: unknown name `gian`; did you mean `gain`?
  line 6 | force = \"−gian*speed\"
         |           ^^^^";
    assert_eq!(error.to_string(), expected);
}

#[test]
fn bad_input_is_refused_on_its_line() {
    let cases = [
        (ODE, "end = 10", "end = 10\nstrat = 1", 13, "did you mean `start`?"),
        (ODE, "end = 10", "end = 10\ntitle = 'a'", 13, "above the first table"),
        (ODE, "end = 10", "", 8, "no `end`"),
        (ODE, "[ode]", "[ODE]", 8, "did you mean `ode`?"),
        (ODE, "end = 10", "end = 10\n[esc]", 13, "both [ode] and [esc]"),
        (ODE, "end = 10", "end = 10\nend = 2", 13, "once"),
        (ODE, "10", "nan", 12, "finite"),
        (ODE, "10", "'1/0'", 12, "finite"),
        (ODE, "10", "'speed'", 12, "must be constant"),
        (ODE, "10", "2*pi", 12, "in quotes"),
        (ODE, "10", "true", 12, "not true or false"),
        (ODE, "0.25", "0,25", 4, "write `0.25`"),
        (ODE, "-1.5", "-1,5", 11, "decimal comma"),
        (ODE, "0.25", "'x'", 4, "must be constant"),
        (ODE, "\"v\", \"force\"", "\"v\"", 10, "`rhs` has 1 item where 2 are needed"),
        (ODE, "abs(v)", "force", 7, "force → speed → force"),
        (ODE, "half = ", "t = 1\nhalf = ", 4, "shadows the time"),
        (ODE, "half = ", "π = 3\nhalf = ", 4, "shadows the constant"),
        (ODE, "half = ", "x = 3\nhalf = ", 4, "defined twice"),
        (ODE, "\"x\", \"v\"", "\"x, v\"", 9, "not a name"),
        (ODE, "end = 10", "end = 10\n[solver]\nrtol = 0", 14, "at least 1e-15"),
        (ODE, "end = 10", "end = 10\n[solver]\nmax_steps = 1e99", 14, "whole number"),
        (ODE, "end = 10", "end = 10\n[solver]\nrepelling = 'up'", 14, "positive, negative"),
        (FUNCTION, "x*y", "x*t", 3, "have a time"),
        (FUNCTION, "[1, 2]", "[]", 4, "empty"),
        (FUNCTION, "2]", "2]\ndirections = [[1, 2], [2, 4]]", 5, "rank"),
        (FUNCTION, "2]", "2]\ndirections = [[1, 2], [2]]", 5, "equally long"),
        (PERIODIC, "0.05", "0", 6, "positive"),
        (PERIODIC, "0.05", "0.1", 6, "twice"),
        (PERIODIC, "0.05", "1e-300", 6, "periods"),
        (PERIODIC, "[0.1, 0.05]", "[0,1]", 6, "decimal comma"),
        (PERIODIC, "0.05", "0,05", 6, "decimal comma"),
        (PERIODIC, "horizon = 2", "", 1, "no `horizon`"),
        (PERIODIC, "horizon = 2", "horizon = 2\ntime_scale = 3", 8, "from 1 to 2"),
        (PERIODIC, "'x'", "'ε'", 2, "shadows the small parameter"),
        (IMPACT, "window = [1, 2]", "window = [4, 5]", 13, "outside the run"),
        (IMPACT, "phase = ['x', 'y']", "phase = 'x'", 14, "two expressions"),
        (IMPACT, "x*t", "z", 12, "unknown name"),
        (IMPACT, "'x*t'", "[1, 2, 3, 4, 5, 6, 7, 8, 9]", 12, "limit is 8"),
        (RESPONSE, "curves = 'x'", "window = [0, 1]", 17, "needs a run"),
        (RESPONSE, "curves = 'x'", "phase = ['x', 'y']", 17, "response curve"),
        (RESPONSE, "order = 3", "order = 9", 9, "from 1 to 8"),
        (FUNCTION, "2]", "2]\n[plot]\ncurves = 'x'", 5, "needs a run"),
        (ESC, "100", "-1", 5, "positive"),
        (ESC, "100", "[12,5, 20,5]", 5, "decimal comma"),
        (ESC, "omega", "ω", 5, "did you mean `omega`?"),
        (ESC, "law1", "law4", 4, "law1, law2, law3, bounded"),
        (ESC, "end = 3", "end = 3\nharmonics = [2, 2]", 8, "share a dither frequency"),
        (ESC, "end = 3", "end = 3\nharmonics = [1, -1.5]", 8, "positive"),
        (ESC, "end = 3", "end = 3\ngains = 1", 8, "2 are needed"),
    ];
    for (study, clean, typed, line, said) in cases {
        let message = read(study.replace(clean, typed)).unwrap_err().to_string();
        let headline = message.lines().next().unwrap();
        assert!(
            headline.starts_with(&format!("study.toml:{line}:")) && headline.contains(said),
            "{message}"
        );
    }
}

#[test]
fn limits_are_enforced() {
    let list = |count: usize, item: fn(usize) -> String| {
        format!("[{}]", (1..=count).map(item).collect::<Vec<_>>().join(", "))
    };
    for (text, said) in [
        (" ".repeat(limits::FILE_BYTES + 1), "larger than the limit"),
        (ESC.replace("100", &list(limits::SWEEP + 1, |i| i.to_string())), "limit is 1000"),
        (
            ESC.replace("['x', 'y']", &list(limits::DIMENSION + 1, |i| format!("'x{i}'"))),
            "limit is 1000",
        ),
        (ESC.replace("100", &"[".repeat(100_000)), "not valid TOML"),
        ("\0\0\0a".to_owned(), "binary"),
        (String::new(), "holds no study"),
    ] {
        let message = read(text).unwrap_err().to_string();
        assert!(message.contains(said) && message.len() < 600, "{message}");
    }
}

#[test]
fn a_long_chain_of_definitions_costs_only_its_length() {
    // Substituting these into one another would give 2^20000 terms.
    let chain: String = (0..20_000).map(|i| format!("a{i} = '(a{0} + a{0})/2'\n", i + 1)).collect();
    let study =
        |last: &str| format!("[let]\n{chain}a20000 = '{last}'\n{}", FUNCTION.replace("x*y", "a0"));
    assert_eq!(read_as!(Function, study("x*y")).function.apply(&[3.0, 5.0]).unwrap(), [15.0]);
    assert!(read(study("a0")).unwrap_err().to_string().contains("a6 → … → a20000 → a0"));
}

#[test]
fn a_list_of_one_may_be_bare() {
    assert_eq!(read_as!(Function, FUNCTION).points, [[1.0, 2.0]]);
    let scalar = "[function]\nvariables = 'x'\noutputs = 7\npoints = [1, 2]\ndirections = [0, -1]";
    let study = read_as!(Function, scalar);
    assert_eq!(study.points, [[1.0], [2.0]]);
    assert_eq!(study.directions.unwrap(), nalgebra::dmatrix![0.0, -1.0]);
}

#[test]
fn a_periodic_field_takes_the_states_then_eps_then_t() {
    for eps in ["*eps", "*ε"] {
        let study = read_as!(Periodic, PERIODIC.replace("*eps", eps) + "time_scale = 2");
        let super::Equations { field, timing, .. } = study.equations;
        assert_eq!(field.program().apply(&[1.0, 3.0, 2.0]).unwrap(), [321.0]);
        assert_eq!((timing.apply::<f64>(&[]).unwrap()[0], study.run.unwrap().end(0.5)), (TAU, 8.0));
    }
}

#[test]
fn a_swept_parameter_reaches_all_that_it_defines() {
    let text = "[parameters]\nf = 1\nw = '2*pi*f'\n[periodic]\nstates = ['x']\nf = ['w*x']\nf0 = ['cos(w*t)']\n\
        period = '1/f'\neps = ['f/10']\n[steady]\nbox = [-1, 1]\n[sweep]\nparameter = 'f'\nrange = [1, 2]";
    let System::Periodic(equations, eps) = read(text).unwrap().steady.unwrap().family.system else {
        panic!("it is periodic")
    };
    assert_eq!(equations.field.program().apply(&[3.0, 0.0, 2.0, 0.0]).unwrap(), [6.0 * TAU]);
    assert_eq!(equations.unperturbed.unwrap().program().apply(&[3.0, 2.0, 0.25]).unwrap(), [-1.0]);
    assert_eq!([equations.timing, eps].map(|own| own.apply(&[2.0]).unwrap()[0]), [0.5, 0.2]);
}

#[test]
fn an_esc_study_has_defaults_and_forgiving_names() {
    for (typed, law) in [
        ("Law1", Law::One),
        ("LAW_2", Law::Two),
        ("law 3", Law::Three),
        ("Suttner–Dashkovskiy", Law::SuttnerDashkovskiy),
    ] {
        let study = read_as!(Esc, ESC.replace("law1", typed));
        let expected = Design::new(law).harmonics(&[1, 2]);
        assert_eq!(format!("{:?}", study.design), format!("{expected:?}"));
    }
}

#[test]
fn the_samples_are_valid_before_they_are_edited() {
    for sample in SAMPLES {
        read(sample).unwrap();
    }
}

/// Reading must end in a study, or in a message that points inside the file.
fn assert_handled(bytes: &[u8]) {
    if let Err(error) = read(bytes) {
        let message = error.to_string();
        let line = message.strip_prefix("study.toml:").unwrap().split(':').next().unwrap();
        let lines = 1 + bytes.iter().filter(|byte| b"\r\n".contains(byte)).count();
        assert!(
            line.parse().map_or(line.starts_with(' '), |line: usize| line <= lines),
            "{message}"
        );
    }
}

fn fragments() -> impl Strategy<Value = String> {
    let known = "x y t pi eps ω é x₁ if( max( abs( clamp( mod( floor( round( atan2( and or not ( ) , + - − * .^ ^ ² ⁻ / < >= 0 1 .5 1e 9e999 . = [ ] { } # \
                 \" ' “ ” \"\"\" ''' \\ \\u00 \n \r \t \u{feff} \u{301}";
    let known = prop::sample::select(known.split(' ').chain([" "]).collect::<Vec<_>>());
    let fragment =
        prop_oneof![9 => known.prop_map(str::to_owned), 1 => any::<char>().prop_map(String::from)];
    prop::collection::vec(fragment, 0..12).prop_map(|fragments| fragments.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 10_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_bytes_make_the_reader_panic(bytes in prop::collection::vec(any::<u8>(), 0..60)) {
        assert_handled(&bytes);
    }

    #[test]
    fn no_expression_makes_the_reader_panic(expression in fragments()) {
        assert_handled(FUNCTION.replace("x*y", &expression).as_bytes());
    }

    #[test]
    fn no_edit_makes_the_reader_panic(
        study in prop::sample::select(&SAMPLES),
        at in any::<prop::sample::Index>(),
        removed in 0_usize..8,
        inserted in fragments(),
    ) {
        let mut bytes = study.as_bytes().to_vec();
        let at = at.index(bytes.len());
        bytes.splice(at..bytes.len().min(at + removed), inserted.bytes());
        assert_handled(&bytes);
    }
}

const TABLE: &str = "[parameters]\ntop = 4\nk = 'k(3)'\n[tables.k]\nx = [0, 1, 'top']\ny = [0, 2, 8]\n[ode]\nstates = 'x'\nrhs = 'k*k(x)'\ninitial = 1\nend = 1\n";

#[test]
fn a_table_may_use_parameters_and_be_used_by_them() {
    assert_eq!(read_as!(Ode, TABLE).equations.rhs.apply(&[2.0, 0.0]).unwrap(), [24.0]);
    // With its last point at 7, it is 3 at x = 2 and 4 at x = 3.
    let free = read_as!(Ode, format!("{TABLE}sensitivities = 'top'")).equations.rhs;
    assert_eq!(free.apply(&[2.0, 7.0, 0.0]).unwrap(), [12.0]);
    assert!(free.apply(&[2.0, 0.5, 0.0]).unwrap()[0].is_nan());
}

#[test]
fn mistakes_in_tables_and_in_calls_are_explained() {
    for (right, wrong, said) in [
        ("[0, 1, 'top']", "[0, 5, 'top']", "point 3 has a smaller x"),
        ("[0, 1, 'top']", "[0, 0, 'top']", "point 2 repeats the x"),
        ("[0, 1, 'top']", "[0, 1, 'k']", "cyclic"),
        ("[0, 1, 'top']", "[0, 1, 'x']", "must be constant"),
        ("[0, 2, 8]", "[0, 2]", "give a y for each x"),
        ("[0, 2, 8]", "[0, 2, 'k(1)']", "cannot call a table"),
        ("y = [0, 2, 8]", "file = 'k.csv'", "give `x` and `y`, or `file`"),
        ("x = [0, 1, 'top']\ny = [0, 2, 8]", "file = 'absent.csv'", "cannot be read"),
        ("[tables.k]", "[tables.sin]", "is a function already"),
        ("k(x)", "k(x, 1)", "takes one argument"),
        ("k(x)", "sine(x)", "did you mean `sin`?"),
        ("k(x)", "arctan(x)", "did you mean `atan`?"),
        ("k(x)", "top(x + 1)", "to multiply"),
    ] {
        let message = read(TABLE.replace(right, wrong)).unwrap_err().to_string();
        assert!(message.contains(said), "{message}");
    }
}
