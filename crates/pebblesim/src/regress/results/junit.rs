//! JUnit XML, for CI servers.

use std::io;

use quick_xml::events::{BytesDecl, BytesText, Event};
use quick_xml::{ElementWriter, Writer};

use crate::regress::{Status, SuiteResults};

type Xml = Writer<Vec<u8>>;

/// XML 1.0 has no way to write most control characters, so they are spelled out.
fn legal(text: &str) -> String {
    pebblesim_results::terminal_text(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

fn test_case<'a>(writer: &'a mut Xml, class: &str, name: &str) -> ElementWriter<'a, Vec<u8>> {
    let names = [("classname", &*legal(class)), ("name", &*legal(name))];
    writer.create_element("testcase").with_attributes(names)
}

impl SuiteResults {
    /// A test case for each job. A crashed or missing job is an error.
    pub fn to_junit(&self) -> Vec<u8> {
        let mut writer = Writer::new_with_indent(Vec::new(), b' ', 2);
        self.write_junit(&mut writer).expect("memory takes any XML");
        [writer.into_inner(), b"\n".into()].concat()
    }

    fn write_junit(&self, writer: &mut Xml) -> io::Result<()> {
        let missing = self.missing.len();
        let tests = (self.layers.len() + missing).to_string();
        let failures = self.count(Status::Fail).to_string();
        let errors = (self.count(Status::Crash) + missing).to_string();
        let totals = [
            ("name", "pebblesim"),
            ("tests", &tests),
            ("failures", &failures),
            ("errors", &errors),
        ];
        writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        let suite = |writer: &mut Xml| {
            let suite = writer.create_element("testsuite").with_attributes(totals);
            suite.write_inner_content(|writer| self.write_cases(writer)).map(drop)
        };
        writer.create_element("testsuites").with_attributes(totals).write_inner_content(suite)?;
        Ok(())
    }

    fn write_cases(&self, writer: &mut Xml) -> io::Result<()> {
        for job in &self.layers {
            let seconds = job.seconds.map(|seconds| format!("{seconds:.3}"));
            let time = seconds.as_deref().map(|seconds| ("time", seconds));
            let case = test_case(writer, &job.architecture, &job.name).with_attributes(time);
            let Some(mismatch) = &job.mismatch else {
                case.write_empty()?;
                continue;
            };
            let tag = if job.status == Status::Crash { "error" } else { "failure" };
            let (kind, report) = (legal(&mismatch.kind), legal(&mismatch.report));
            let summary = [("type", &*kind), ("message", report.lines().next().unwrap_or(""))];
            case.write_inner_content(|writer| {
                let verdict = writer.create_element(tag).with_attributes(summary);
                verdict.write_text_content(BytesText::new(&report)).map(drop)
            })?;
        }
        for label in &self.missing {
            test_case(writer, "missing", label).write_inner_content(|writer| {
                let message = ("message", "the job did not run");
                writer.create_element("error").with_attribute(message).write_empty().map(drop)
            })?;
        }
        Ok(())
    }
}
