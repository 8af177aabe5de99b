//! A regression's results as format 1 lays them out in JSON.

use std::collections::BTreeMap;

use pebblesim_results::FORMAT;
use pebblesim_spec::Counters;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Map, Value, json};

use crate::regress::{CaseResult, Status, SuiteResults};

type Object = Map<String, Value>;

/// These fields of a job stand under `notes`, and only where the job has them.
const NOTES: [&str; 7] =
    ["dram", "dram_bytes", "rtl_cycles", "rtl_counters", "output_error", "pieces", "error_sums"];
const NOT_STORED: [&str; 3] = ["seconds", "cover", "data_files"];

#[derive(Serialize, Deserialize)]
pub(super) struct Stored {
    format: u32,
    suite: String,
    layers: Vec<Object>,
    missing: Vec<String>,
    total: Value,
    all_jobs: Vec<String>,
    #[serde(default)]
    notes: BTreeMap<String, Object>,
    #[serde(default)]
    cover: BTreeMap<String, u64>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    data_files: BTreeMap<String, String>,
}

impl Serialize for SuiteResults {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored::from(self.clone()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SuiteResults {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Stored::deserialize(deserializer)?.try_into().map_err(de::Error::custom)
    }
}

impl From<SuiteResults> for Stored {
    fn from(results: SuiteResults) -> Self {
        let mut layers = Vec::new();
        let mut notes = BTreeMap::new();
        for job in &results.layers {
            let fields = json!(job).as_object().cloned().unwrap_or_default().into_iter();
            let (mut noted, own): (Object, Object) = fields
                .filter(|(key, _)| !NOT_STORED.contains(&key.as_str()))
                .partition(|(key, _)| NOTES.contains(&key.as_str()));
            noted.retain(|_, value| !value.is_null());
            if !noted.is_empty() {
                notes.insert(job.label(), noted);
            }
            layers.push(own);
        }
        let total = json!({
            "macs": results.sum(|job| job.macs),
            "cycles": results.sum(|job| job.cycles),
            "counters": results.layers.iter().map(|job| job.counters).sum::<Counters>(),
            "passed": results.count(Status::Pass),
            "failed": results.layers.len() - results.count(Status::Pass),
        });
        let SuiteResults { suite, missing, all_jobs, cover, data_files, .. } = results;
        Self { format: FORMAT, suite, layers, missing, total, all_jobs, notes, cover, data_files }
    }
}

impl TryFrom<Stored> for SuiteResults {
    type Error = String;

    fn try_from(stored: Stored) -> Result<Self, String> {
        let Stored { format, suite, missing, all_jobs, mut notes, cover, data_files, .. } = stored;
        if format != FORMAT {
            return Err(format!("this release reads format {FORMAT}"));
        }
        let mut layers = Vec::new();
        for (number, mut fields) in (1..).zip(stored.layers) {
            let read = |fields: &Object| {
                CaseResult::deserialize(fields).map_err(|error| {
                    format!("not the results of a regression: job {number}: {error}")
                })
            };
            let label = read(&fields)?.label();
            fields.extend(notes.remove(&label).unwrap_or_default());
            layers.push(read(&fields)?);
        }
        Ok(Self {
            layers,
            missing,
            suite,
            all_jobs,
            cover,
            data_files,
            replaced_sizes: Default::default(),
        })
    }
}
