//! The plot of a run, in the form that its file's name asks for.

use std::path::Path;

use fmu_wrap::{Error, ModelEvent, Port, Value};

use super::Format;
use super::page::Page;
use super::traces::Traces;
use crate::failure::Result;
use crate::reference::Comparison;

#[derive(Clone, Copy)]
pub(crate) enum Form {
    Figure(Format),
    Page,
}

impl Form {
    pub(crate) fn of(path: &Path) -> Result<Self> {
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("html")) {
            return Ok(Self::Page);
        }
        let refusal = Error::input("a plot's name must end in .html, .svg or .png").in_file(path);
        Format::of(path).map(Self::Figure).map_err(|_| refusal.into())
    }
}

pub(crate) enum Plot {
    Figure(Traces, Format),
    Page(Page),
}

impl Plot {
    pub(crate) fn new(form: Form, columns: &[Port]) -> Self {
        match form {
            Form::Figure(format) => Self::Figure(Traces::new(columns), format),
            Form::Page => Self::Page(Page::new(columns)),
        }
    }

    pub(crate) fn row(&mut self, time: f64, values: &[Value]) {
        match self {
            Self::Figure(traces, _) => traces.row(time, values),
            Self::Page(page) => page.row(time, values),
        }
    }

    pub(crate) fn event(&mut self, component: &str, event: &ModelEvent) {
        match self {
            Self::Figure(traces, _) => traces.event(event.time),
            Self::Page(page) => page.event(component, event),
        }
    }

    pub(crate) fn render(self, title: &str, comparison: Option<&Comparison>) -> Result<Vec<u8>> {
        match self {
            Self::Figure(traces, format) => traces.figure(title, comparison).render(format),
            Self::Page(page) => Ok(page.render(title, comparison)),
        }
    }
}
