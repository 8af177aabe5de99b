//! The verdicts of a regression, and the merging of shards.

pub(crate) mod case_result;
mod junit;
mod pieces;
mod stored;
mod tables;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use pebblesim_cosim::Cover;
use pebblesim_results::json_document;
use serde::{Deserialize, Serialize};

use self::stored::Stored;
use crate::{CaseResult, RegressError, Status};

/// The results of a regression, or of one shard of it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
#[non_exhaustive]
pub struct SuiteResults {
    /// The jobs that ran, in the suite's order.
    pub layers: Vec<CaseResult>,
    /// The jobs that should have run and did not.
    pub missing: Vec<String>,
    /// A hash of the program, the RTL, the tools and all jobs. Only equal ones can be merged.
    suite: String,
    /// Every job of every shard.
    all_jobs: Vec<String>,
    /// How many jobs reached each cover point.
    cover: BTreeMap<String, u64>,
    /// The data files that the RTL read, each with a hash. Shards must agree on those too.
    data_files: BTreeMap<String, String>,
}

impl SuiteResults {
    pub(crate) fn new(
        suite: String,
        all_jobs: Vec<String>,
        layers: Vec<CaseResult>,
        missing: Vec<String>,
    ) -> Self {
        let mut cover: BTreeMap<_, _> =
            Cover::all().points.into_iter().map(|point| (point.to_owned(), 0)).collect();
        for point in layers.iter().flat_map(|job| &job.cover) {
            *cover.entry(point.clone()).or_default() += 1;
        }
        let data_files = layers.iter().flat_map(|job| job.data_files.clone()).collect();
        Self { layers, missing, suite, all_jobs, cover, data_files }
    }

    fn load(path: &Path) -> Result<Self, RegressError> {
        let stored: Stored = serde_json::from_str(&RegressError::read(path)?).map_err(|error| {
            RegressError::file(path, format!("not the results of a regression: {error}"))
        })?;
        stored.try_into().map_err(|cause| RegressError::file(path, cause))
    }

    /// Joins the JSON files of shards. Where two have a job, one that did not pass is kept.
    /// The pieces of a layer become one job.
    pub fn merge(paths: &[PathBuf]) -> Result<Self, RegressError> {
        let parts: Vec<_> = paths.iter().map(|path| Self::load(path)).collect::<Result<_, _>>()?;
        let Some(Self { suite, all_jobs, .. }) = parts.first().cloned() else {
            return Err(RegressError::Input("there are no results to merge".into()));
        };
        let mut jobs = BTreeMap::<String, CaseResult>::new();
        let mut data_files = BTreeMap::new();
        let mut cover = BTreeMap::<String, u64>::new();
        for (path, part) in paths.iter().zip(parts) {
            if part.suite != suite {
                let cause =
                    format!("its jobs, RTL or tools are not those of {}", paths[0].display());
                return Err(RegressError::file(path, cause));
            }
            for (name, hash) in part.data_files {
                if data_files.insert(name.clone(), hash.clone()).is_some_and(|other| other != hash)
                {
                    let cause =
                        format!("its RTL read another `{name}` than that of an earlier shard");
                    return Err(RegressError::file(path, cause));
                }
            }
            // A shard that is given twice must not count twice.
            let is_new = |job: &CaseResult| match jobs.get(&job.label()) {
                Some(known) => known.shared_and_new_pieces(job).is_some_and(|(_, new)| new > 0),
                None => true,
            };
            if part.layers.iter().any(is_new) {
                for (point, reached) in part.cover {
                    let sum = cover.entry(point).or_default();
                    *sum = sum.saturating_add(reached);
                }
            }
            for job in part.layers {
                add_job(&mut jobs, job).map_err(|cause| RegressError::file(path, cause))?;
            }
        }
        let lacking = |label: &String| {
            jobs.get(label).map_or(vec![label.clone()], CaseResult::pieces_left_out)
        };
        let missing = all_jobs.iter().flat_map(lacking).collect();
        let layers = all_jobs.iter().filter_map(|label| jobs.remove(label)).collect();
        Ok(Self { layers, missing, suite, all_jobs, cover, data_files })
    }

    /// Whether every job ran and passed.
    pub fn passed(&self) -> bool {
        self.missing.is_empty() && self.count(Status::Pass) == self.layers.len()
    }

    /// What `--json` prints.
    pub fn to_json(&self) -> String {
        json_document(self)
    }

    fn count(&self, status: Status) -> usize {
        self.layers.iter().filter(|job| job.status == status).count()
    }

    fn sum(&self, of: fn(&CaseResult) -> u64) -> u64 {
        self.layers.iter().map(of).fold(0, u64::saturating_add)
    }
}

/// Adds a shard's job to those of earlier shards.
fn add_job(jobs: &mut BTreeMap<String, CaseResult>, job: CaseResult) -> Result<(), String> {
    let label = job.label();
    let Some(known) = jobs.get_mut(&label) else {
        jobs.insert(label, job);
        return Ok(());
    };
    match known.shared_and_new_pieces(&job) {
        Some((0, _)) => known.add_pieces(job),
        Some((_, 1..)) => {
            return Err(format!("an earlier shard has some of its pieces of {label}"));
        }
        // Both have the same job.
        _ if job.status == Status::Pass => {}
        _ => *known = CaseResult { pieces: known.pieces.take(), ..job },
    }
    Ok(())
}
