//! The shell of a report: one file, with no script and nothing to fetch.

use super::chart::Chart;
use crate::text::escape_html;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    Fail,
}

/// How the reader first finds a part that can be folded away.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fold {
    Open,
    Closed,
}

/// A page under construction. All text given to it stays text.
pub struct Page {
    title: String,
    body: String,
}

impl Page {
    pub fn new(title: &str) -> Self {
        Self {
            title: escape_html(title),
            body: String::new(),
        }
    }

    pub fn heading(&mut self, text: &str) {
        self.body += &element("h2", "", text);
    }

    pub fn paragraph(&mut self, text: &str) {
        self.body += &element("p", "", text);
    }

    /// A green or red banner.
    pub fn verdict(&mut self, verdict: Verdict, text: &str) {
        let outcome = match verdict {
            Verdict::Pass => "pass",
            Verdict::Fail => "fail",
        };
        self.body += &element("p", &format!(" class=\"verdict {outcome}\""), text);
    }

    /// Columns of numbers are set flush right. An empty `header` leaves that row out.
    pub fn table(&mut self, header: &[&str], rows: &[Vec<String>]) {
        let class = |column: usize| {
            let mut cells = rows.iter().filter_map(|row| row.get(column));
            if cells.all(|cell| cell.is_empty() || cell.parse::<f64>().is_ok()) {
                " class=\"number\""
            } else {
                ""
            }
        };
        let columns = rows.iter().map(Vec::len).fold(header.len(), usize::max);
        let classes: Vec<_> = (0..columns).map(class).collect();
        let row = |tag, cells: &mut dyn Iterator<Item = &str>| {
            let cells = cells.zip(&classes);
            let cells: String = cells
                .map(|(text, class)| element(tag, class, text))
                .collect();
            format!("<tr>{cells}</tr>\n")
        };
        self.body += "<div class=\"scroll\"><table>\n";
        if !header.is_empty() {
            self.body += &row("th", &mut header.iter().copied());
        }
        for cells in rows {
            self.body += &row("td", &mut cells.iter().map(String::as_str));
        }
        self.body += "</table></div>\n";
    }

    pub fn chart(&mut self, chart: &Chart) {
        self.body += &chart.figure();
    }

    /// Key figures in large type, each with its name.
    pub fn figures(&mut self, figures: &[(String, String)]) {
        self.nest("dl", "", |page| {
            for (name, value) in figures {
                page.nest("div", "", |page| {
                    page.body += &(element("dt", "", name) + &element("dd", "", value));
                });
            }
        });
    }

    /// Side by side, where the window is wide enough.
    pub fn columns(&mut self, left: impl FnOnce(&mut Self), right: impl FnOnce(&mut Self)) {
        self.nest("div", " class=\"columns\"", |page| {
            page.nest("div", "", left);
            page.nest("div", "", right);
        });
    }

    /// A part that the reader can open and close.
    pub fn fold(&mut self, title: &str, fold: Fold, fill: impl FnOnce(&mut Self)) {
        let attributes = match fold {
            Fold::Open => " open",
            Fold::Closed => "",
        };
        self.nest("details", attributes, |page| {
            page.body += &element("summary", "", title);
            fill(page);
        });
    }

    /// For a picture whose maker has escaped its text.
    pub(super) fn picture(&mut self, title: &str, svg: &str) {
        self.nest("figure", "", |page| {
            page.body += &(element("figcaption", "", title) + svg);
        });
    }

    fn nest(&mut self, tag: &str, attributes: &str, fill: impl FnOnce(&mut Self)) {
        self.body += &format!("<{tag}{attributes}>\n");
        fill(self);
        self.body += &format!("</{tag}>\n");
    }

    pub fn finish(self) -> String {
        let Self { title, body } = self;
        let style = include_str!("page.css");
        let version = env!("CARGO_PKG_VERSION");
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n\
             <h1>{title}</h1>\n{body}<footer>syncaxis {version}</footer>\n</body>\n</html>\n"
        )
    }
}

fn element(tag: &str, attributes: &str, text: &str) -> String {
    format!("<{tag}{attributes}>{}</{tag}>\n", escape_html(text))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::chart::Line;

    #[test]
    fn text_stays_text_everywhere() {
        let markup = "<script>&";
        let mut page = Page::new(markup);
        page.heading(markup);
        page.paragraph(markup);
        page.verdict(Verdict::Pass, markup);
        page.table(&[markup], &[vec![markup.to_owned()]]);
        let mut chart = Chart::new(markup, markup, markup);
        chart.lines.push(Line::new(markup, vec![(0.0, 1.0)]));
        page.chart(&chart);
        let html = page.finish();
        assert!(!html.contains("<script"));
        assert_eq!(html.matches("&lt;script&gt;&amp;").count(), 11);
    }
}
