use std::fs;

use crate::page::{assert_near, charts, highest, lines, row};
use crate::{BUS, Workshop, peak, servo, stepper};

#[test]
fn the_demo_draws_its_rose_on_a_page_that_needs_nothing_else() {
    let shop = Workshop::new(&[]);
    assert!(
        shop.syncaxis("demo --virtual-time --report run.html --record run.csv")
            .status
            .success()
    );
    let page = shop.read("run.html");
    for outside in ["<script", "<link", "src=", "href=", "url(", "@import"] {
        assert!(!page.contains(outside), "{outside}");
    }
    assert!(page.contains("Done with no fault") && page.contains("no jitter to measure"));
    for title in [
        "Events",
        "Position",
        "Following error",
        "Velocity of the reference",
        "Bus load",
    ] {
        assert_eq!(charts(&page, title).len(), 1, "{title}");
    }
    // The tips of five petals of 20 mm.
    let path = &lines(charts(&page, "Path of x, y")[0])[0];
    for petal in 0..5 {
        let (y, x) = (f64::from(petal) * 72.0).to_radians().sin_cos();
        assert!(
            path.iter()
                .any(|point| (point[0] - 20.0 * x).hypot(point[1] - 20.0 * y) < 0.3)
        );
    }
    let error = peak(shop.column("x.following_error"));
    assert_near(row(&page, "x")[5].parse().unwrap(), error, 1e-4);
    let drawn = &lines(charts(&page, "Following error")[0])[0];
    assert_near(
        peak(drawn.iter().map(|point| point[1])),
        error,
        error / 20.0,
    );
}

#[test]
fn a_fault_gives_a_page_with_its_cause_its_time_and_the_limit() {
    let blocked = servo(
        "x",
        1,
        "max_following_error = 1.0\nsim = { blocked_at = 1.0 }",
    );
    let shop = Workshop::new(&[BUS, &blocked]);
    shop.run("enable\nmove x=50\n", "--report run.html", 1);
    let page = shop.read("run.html");
    assert!(page.contains("verdict fail") && page.contains("beyond the limit of 1 mm"));
    assert!(charts(&page, "Events")[0].contains("FAULT axis x"));
    let errors = charts(&page, "Following error")[0];
    assert!(errors.contains("limit of x: ±1 mm</li>") && errors.contains("fault</li>"));
    assert!(highest(&lines(errors)[0])[1] > 1.0);
    assert!(!page.contains("Path of"));
}

#[test]
fn a_run_that_cannot_start_replaces_the_page_of_the_last_one() {
    let shop = Workshop::new(&[BUS, &servo("x", 1, "")]);
    shop.run("enable\n", "--report run.html", 0);
    let output =
        shop.syncaxis("run machine.toml program.txt --interface nosuchcan9 --report run.html");
    assert_eq!(output.status.code(), Some(1));
    assert!(shop.read("run.html").contains("Not started: "));
}

#[test]
fn a_bad_path_is_refused_before_anything_moves() {
    let shop = Workshop::new(&[BUS, &servo("x", 1, "")]);
    let machine = shop.read("machine.toml");
    for flag in ["--report", "--record"] {
        for path in [
            "missing/run.html",
            ".",
            "machine.toml",
            "program.txt",
            "frames.log",
        ] {
            let errors = shop.run(
                "enable\nmove x=5\n",
                &format!("--log frames.log {flag} {path}"),
                2,
            );
            assert!(errors.starts_with(&format!("error: {path}: ")), "{errors}");
            assert_eq!(fs::read_dir(&shop.0).unwrap().count(), 2);
        }
    }
    assert_eq!(shop.read("machine.toml"), machine);
}

#[test]
fn a_full_disk_fails_the_run() {
    let shop = Workshop::new(&[BUS, &servo("x", 1, "")]);
    for flags in ["--report /dev/full", "--record /dev/full"] {
        assert!(
            shop.run("enable\n", flags, 1)
                .contains("/dev/full: cannot write")
        );
    }
}

#[test]
fn users_text_stays_text() {
    let axes = [
        servo("x", 1, ""),
        servo(
            "y",
            2,
            "sim = { blocked_at = 1.0 }\nmax_following_error = 1.0",
        ),
    ];
    let machine = [BUS, "name = 'b'\n", &axes.concat()]
        .concat()
        .replace("'mm'", "'</svg><q>&\"'");
    let shop = Workshop::new(&[]);
    fs::write(shop.path("<q>.toml"), machine).unwrap();
    fs::write(shop.path("<q>.txt"), "enable\nmove x=50 y=50\n").unwrap();
    let output = shop.syncaxis("run <q>.toml <q>.txt --virtual-time --report run.html");
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    let page = shop.read("run.html");
    assert!(!page.contains("<q>"));
    assert!(
        page.contains("Run of &lt;q&gt;.toml")
            && page.contains("&lt;/svg&gt;&lt;q&gt;&amp;&quot;/s")
    );
    assert_eq!(page.matches("<svg").count(), page.matches("</svg>").count());
}

#[test]
fn steppers_have_position_and_velocity_but_no_following_error() {
    let shop = Workshop::new(&[&stepper("feeder")]);
    shop.run("enable\nmove feeder=2000\n", "--report run.html", 0);
    let page = shop.read("run.html");
    assert_near(
        highest(&lines(charts(&page, "Position")[0])[0])[1],
        2000.0,
        20.0,
    );
    assert_eq!(charts(&page, "Velocity").len(), 1);
    assert!(!page.contains("Following error") && !page.contains("Bus load"));
}

#[test]
fn sixty_four_axes_are_all_on_a_small_page() {
    let buses = (0..8)
        .map(|bus| format!("[[bus]]\nname = 'b{bus}'\ninterface = 'sim'\nbitrate = 1_000_000\n"));
    let axes = (0..64).map(|axis| {
        servo(
            &format!("a{axis}"),
            1 + axis % 8,
            &format!("bus = 'b{}'", axis / 8),
        )
    });
    let shop = Workshop::new(&["period_us = 5000\n", &buses.chain(axes).collect::<String>()]);
    let targets: String = (0..64)
        .map(|axis| format!(" a{axis}={}", axis % 8 + 1))
        .collect();
    shop.run(&format!("enable\nmove{targets}\n"), "--report run.html", 0);
    let page = shop.read("run.html");
    let positions: Vec<_> = charts(&page, "Position")
        .into_iter()
        .flat_map(lines)
        .collect();
    assert_eq!(positions.len(), 64);
    for (axis, line) in positions.iter().enumerate() {
        assert_near(highest(line)[1], (axis % 8 + 1) as f64, 0.2);
    }
    assert!(page.len() < 1_000_000, "{}", page.len());
}
