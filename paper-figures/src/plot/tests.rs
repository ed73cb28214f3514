use resvg::usvg::{Node, roxmltree};

use super::*;

fn panel(points: &[Point]) -> Panel {
    Panel::new(Axis::linear(Label::math("$t$")), Axis::linear(Label::math("$ω_1$")))
        .with([Series::line(Colour::BLUE, points.iter().copied()).label(Label::name("x1"))])
}

fn svg(figure: &Figure) -> String {
    layout::draw(figure).standalone_svg()
}

/// The page coordinates of the blue lines, less the legend's key, which is drawn first.
fn blue_lines(svg: &str) -> Vec<Vec<Point>> {
    let point = |pair: &str| {
        let (x, y) = pair.split_once(',').unwrap();
        [x, y].map(|number| number.parse().unwrap())
    };
    let document = roxmltree::Document::parse(svg).unwrap();
    let lines = document.descendants().filter(|node| node.attribute("stroke") == Some("#3D85E0"));
    let points = lines.skip(1).map(|line| line.attribute("points").unwrap());
    points.map(|points| points.split_whitespace().map(point).collect()).collect()
}

#[test]
fn rendering_is_reproducible_and_embeds_the_font() {
    let figure = Figure::row([panel(&[[0.0, 1.0], [1.0, 3.0]])]).size(200.0, 100.0);
    let first = figure.render().unwrap();
    for _ in 0..4 {
        assert!(figure.render().unwrap() == first);
    }
    assert!(first.png.starts_with(b"\x89PNG"));
    assert!(String::from_utf8_lossy(&first.pdf).contains("/FontFile2"));
    assert!(!first.svg.contains("font-family"));
}

#[test]
fn a_title_stays_text() {
    let title = "=<b>R&D</b> \"x_1\" $a^2$ ]]> 日本";
    let figure = Figure::row([panel(&[])]).title(Some(Label::plain(&format!("{title}\u{1}"))));
    let svg = figure.render().unwrap().svg;
    let document = roxmltree::Document::parse(&svg).unwrap();
    let element = document.descendants().find(|node| node.has_tag_name("title")).unwrap();
    assert_eq!(element.text().unwrap().trim_end(), title);
}

/// The glyphs of a line of the SVG, from left to right.
fn glyphs(text: &str) -> Vec<String> {
    let mut lettering = typeset::Lettering::default();
    lettering.place(&typeset::Line::new(&Label::plain(text), 10.0), [0.0, 0.0], 0);
    let svg = lettering.outlined();
    svg.split("#glyph").skip(1).map(|rest| rest.split('"').next().unwrap().to_owned()).collect()
}

/// The same for the live text, from which the PDF and the PNG are made.
fn live_glyphs(text: &str) -> Vec<String> {
    let mut canvas = canvas::Canvas::new([200.0, 50.0], None);
    canvas.write(&typeset::Line::new(&Label::plain(text), 10.0), [100.0, 25.0]);
    let tree = export::parse(&canvas).unwrap();
    let mut group = tree.root();
    loop {
        match group.children().last().unwrap() {
            Node::Group(inner) => group = inner,
            Node::Text(text) => {
                let glyphs = text.layouted().iter().flat_map(|span| &span.positioned_glyphs);
                return glyphs.map(|glyph| glyph.id.0.to_string()).collect();
            }
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn mixed_directions_are_set_in_reading_order_in_every_format() {
    let face = rustybuzz::Face::from_slice(typeset::font_data(), 0).unwrap();
    let glyph = |c| face.glyph_index(c).unwrap().0.to_string();
    let (a, b, c) = ('א', 'ב', 'ג');
    for (typed, seen) in [
        (format!("xy {a}{b} z"), format!("xy {b}{a} z")),
        (format!("{a}{b} xy {c}"), format!("{c} xy {b}{a}")),
        (format!("{a}{b} (12)!"), format!("!(12) {b}{a}")),
        (format!("x\u{2029}{a}{b}"), format!("x {b}{a}")),
        // Two Arabic letters take their joined forms.
        ("\u{628}\u{62a} xy".to_owned(), "xy \u{fe96}\u{fe91}".to_owned()),
    ] {
        let expected: Vec<_> = seen.chars().map(glyph).collect();
        // A direction mark leads as a blank of no width.
        assert!(glyphs(&typed).ends_with(&expected), "{typed}");
        assert_eq!(glyphs(&typed), live_glyphs(&typed), "{typed}");
    }
}

#[test]
fn only_what_the_font_lacks_is_missing() {
    let title = Label::plain("Ток ω e\u{301} \u{2066}א\u{2069} 日本日 क\u{93f}\u{902}");
    let rendered = Figure::row([panel(&[])]).title(Some(title)).render().unwrap();
    assert_eq!(String::from_iter(rendered.missing), "\u{902}क\u{93f}日本");
}

#[test]
fn an_endless_title_is_cut_to_the_page() {
    let line = typeset::Line::fitted(&Label::plain(&"long ".repeat(100_000)), 10.0, 300.0);
    assert!((270.0..=300.0).contains(&line.width));
}

#[test]
fn names_are_set_as_symbols_and_words_are_not() {
    for (name, markup) in [
        ("x12", "$x_{12}$"),
        ("θ_1", "$θ_1$"),
        ("theta", "$θ$"),
        ("omega1", "$ω_1$"),
        ("Omega_n", "$Ω_n$"),
        ("x_max", "$x$_{max}"),
        ("0.5*m*v**2 - abs(phi)*2", "0.5\u{2009}$m$\u{2009}$v^2$ − abs($φ$)·2"),
    ] {
        assert_eq!(Label::name(name), Label::math(markup), "{name}");
    }
    for (name, text) in [("x_dot", "x\u{307}"), ("theta1_ddot", "θ\u{308}1"), ("dot", "dot")] {
        assert_eq!(Label::name(name).to_string(), text);
    }
    for word in ["gear_ratio", "radius2", "_", "speed^(1 + gain)"] {
        assert_eq!(Label::name(word), Label::plain(word));
    }
}

#[test]
fn a_follower_sets_the_axes_only_while_it_stays_near() {
    let top = |height: f64| {
        let follower = Series::line(Colour::RED, [[0.0, 0.0], [1.0, height]]).follower();
        panel(&[[0.0, 0.0], [1.0, 1.0]]).with([follower]).scales()[1].high
    };
    assert!(top(1.3) > 1.3 && top(1e6) < 1.1);
}

#[test]
fn equal_aspect_keeps_a_square_square() {
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0]];
    let mut fixed = panel(&corners);
    fixed.x = fixed.x.range(-1.0, 2.0);
    for panel in [panel(&corners), fixed] {
        let line = &blue_lines(&svg(&Figure::row([panel.equal_aspect()])))[0];
        let [width, height] = [line[1][0] - line[0][0], line[1][1] - line[2][1]];
        assert!(width > 1000.0 && (width - height).abs() <= 2.0, "{width} by {height}");
    }
}

#[test]
fn a_power_law_is_parallel_to_its_slope_guide() {
    let mut guide = Series::slope_guide(2, [1e-3, 1e-5], 0.1);
    guide.pen.colour = Colour::BLUE;
    let data = Series::line(Colour::BLUE, [1e-3, 0.1].map(|x| [x, x * x]));
    let axes = Panel::new(Axis::log(Label::default()), Axis::log(Label::default()));
    let lines = blue_lines(&svg(&Figure::row([axes.with([guide, data])])));
    let [guide, data] = [0, 1].map(|i| lines[i][0][1] - lines[i][1][1]);
    assert!(guide > 1000.0 && (guide - data).abs() <= 2.0);
}

#[test]
fn degenerate_data_give_a_valid_page() {
    let values = [
        0.0,
        5e-324,
        -1e-305,
        1.0,
        1.0 + 1e-11,
        1.0 + f64::EPSILON,
        f64::MAX,
        f64::MIN,
        f64::INFINITY,
        f64::NAN,
    ];
    for (index, &a) in values.iter().enumerate() {
        for &b in &values[index..] {
            let points = [[a, b], [b, a], [b, b]];
            let series = [
                Series::line(Colour::BLUE, points).dash(Dash::Dashed),
                Series::markers(Colour::RED, Shape::Star, points),
                Series::arrows(Colour::BLACK, [Arrow { at: [a, b], vector: [b, a] }]),
            ];
            let [linear, log] = [Axis::linear, Axis::log].map(|axis| axis(Label::default()));
            let panels = [
                Panel::new(linear.clone(), linear.clone()).equal_aspect(),
                Panel::new(log.clone(), log.tight()),
                Panel::new(linear.clone().range(a, b), linear.range(0.0, 1.0)).equal_aspect(),
            ];
            let svg = svg(&Figure::row(panels.map(|panel| panel.with(series.clone()))));
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{a} and {b}");
            assert!(svg.len() < 200_000 && roxmltree::Document::parse(&svg).is_ok(), "{a} and {b}");
        }
    }
    assert!(Figure::row([]).render().is_ok());
}

#[test]
fn a_million_samples_make_a_small_page() {
    let samples = (0..1_000_000).map(|k| [f64::from(k % 400), f64::from(k).powf(1.5).sin()]);
    let panel = Panel::new(Axis::of("p"), Axis::of("x")).with([Series::stipple(
        Colour::BLACK,
        0.6,
        samples,
    )]);
    let files = Figure::row([panel]).render().unwrap();
    assert!(files.svg.len() < 200_000 && files.pdf.len() < 100_000, "{}", files.svg.len());
}

#[test]
fn a_study_relabels_rescales_and_hides() {
    let study: studies::Study = "[ode]\nstates = 'x'\nrhs = '-x'\ninitial = 1\nend = 1\n\
        [plot]\nlabels = { x = '<b>$x_1$ & y' }\nlog = 'x'\nhide = 'average'"
        .parse()
        .unwrap();
    let lines =
        ["x", "z2"].map(|system| Series::line(Colour::BLUE, [[0.0, 1.0], [1.0, 2.0]]).of(system));
    let mut figure =
        Figure::row([Panel::new(Axis::of("t"), Axis::of_measure("mean of ", "x")).with(lines)]);
    figure.restyle(&study.style);
    let panel = &figure.columns[0][0];
    assert_eq!(panel.y.label.to_string(), "mean of <b>$x_1$ & y");
    assert_eq!(
        (panel.x.spacing, panel.y.spacing, panel.series.len()),
        (super::scale::Spacing::Linear, super::scale::Spacing::Log, 1)
    );
    assert!(figure.render().is_ok());
}
