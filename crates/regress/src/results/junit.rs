//! JUnit XML, for CI servers.

use std::io;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use crate::{Status, SuiteResults};

/// XML 1.0 has no way to write most control characters, so they are spelled out.
fn legal(text: &str) -> String {
    pebblesim_results::terminal_text(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

impl SuiteResults {
    /// A test case for each job. A crashed or missing job is an error.
    pub fn to_junit(&self) -> Vec<u8> {
        let mut writer = Writer::new_with_indent(Vec::new(), b' ', 2);
        self.write_junit(&mut writer).expect("memory takes any XML");
        [writer.into_inner(), b"\n".into()].concat()
    }

    fn write_junit(&self, writer: &mut Writer<Vec<u8>>) -> io::Result<()> {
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
        writer.create_element("testsuites").with_attributes(totals).write_inner_content(
            |writer| {
                writer
                    .create_element("testsuite")
                    .with_attributes(totals)
                    .write_inner_content(|writer| self.write_cases(writer))
                    .map(drop)
            },
        )?;
        Ok(())
    }

    fn write_cases(&self, writer: &mut Writer<Vec<u8>>) -> io::Result<()> {
        for job in &self.layers {
            let seconds = job.seconds.map(|seconds| format!("{seconds:.3}"));
            let case = writer.create_element("testcase").with_attributes([
                ("classname", &*legal(&job.architecture)),
                ("name", &legal(&job.name)),
            ]);
            let case = case.with_attributes(seconds.as_deref().map(|seconds| ("time", seconds)));
            let Some(mismatch) = &job.mismatch else {
                case.write_empty()?;
                continue;
            };
            let report = legal(&mismatch.report);
            case.write_inner_content(|writer| {
                let verdict = writer.create_element(if job.status == Status::Crash {
                    "error"
                } else {
                    "failure"
                });
                let attributes = [
                    ("type", &*legal(&mismatch.kind)),
                    ("message", report.lines().next().unwrap_or_default()),
                ];
                verdict
                    .with_attributes(attributes)
                    .write_text_content(BytesText::new(&report))
                    .map(drop)
            })?;
        }
        for label in &self.missing {
            let case = writer
                .create_element("testcase")
                .with_attributes([("classname", "missing"), ("name", &legal(label))]);
            case.write_inner_content(|writer| {
                writer
                    .create_element("error")
                    .with_attribute(("message", "the job did not run"))
                    .write_empty()
                    .map(drop)
            })?;
        }
        Ok(())
    }
}
