use resvg::usvg::roxmltree;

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

#[test]
fn an_endless_title_is_cut_to_the_page() {
    let line = typeset::Line::fitted(&Label::plain(&"long ".repeat(100_000)), 10.0, 300.0);
    assert!((270.0..=300.0).contains(&line.width));
}

#[test]
fn names_are_set_as_symbols_and_words_are_not() {
    assert_eq!(Label::name("x12"), Label::math("$x_{12}$"));
    assert_eq!(Label::name("θ_1"), Label::math("$θ_1$"));
    assert_eq!(Label::name("gear_ratio"), Label::plain("gear_ratio"));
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
